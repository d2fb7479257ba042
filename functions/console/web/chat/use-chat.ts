import { useMutation } from '@tanstack/react-query'
import { useEffect, useRef, useState } from 'react'
import type { ChatRequest, ChatTurn } from '../../../../shared/protocol/routes/chat.js'
import { api } from '../data/api.js'
import { refresh, useAnswer } from '../data/use-answer.js'

const TOPIC = 'chat'
/** A turn can begin elsewhere: in another tab, or after a decision in the inbox. */
const POLL_MS = 2000

/** A turn, with the text that has streamed so far if this page started it. */
export type ShownTurn = ChatTurn & { streamed?: string }

/** A conversation and the means to go on with it. */
export interface Chat {
  turns: ShownTurn[]
  isBusy: boolean
  error: Error | null
  /** Resolves with whether the agent took the message. */
  send(message: string, options?: Pick<ChatRequest, 'app' | 'confirmationId'>): Promise<boolean>
  cancel(): void
}

/** A new id for a conversation or a message. `crypto.randomUUID` is missing on pages served over plain HTTP. */
export function newId(): string {
  return `console-${Array.from(crypto.getRandomValues(new Uint32Array(3)), (part) => part.toString(36)).join('')}`
}

/** One conversation with an agent. Its turns are on the server, so a reload loses nothing. */
export function useChat(sessionId: string): Chat {
  const stored = useAnswer('getChatConversation', [sessionId], { topic: TOPIC, refetchInterval: POLL_MS })
  const [own, setOwn] = useState<ShownTurn>()
  const leaving = useRef<AbortController>(undefined)
  useEffect(() => () => leaving.current?.abort(), [])

  const turn = useMutation({
    async mutationFn(request: ChatRequest & { messageId: string }): Promise<void> {
      leaving.current = new AbortController()
      const { messageId, message } = request
      let shown: ShownTurn = { messageId, message, timestamp: new Date().toISOString(), status: 'queued' }
      setOwn(shown)
      const onState = (_: string, error?: Error): void => {
        // The client would wait for ever for a worker to come.
        if (error && 'code' in error && error.code === 'no_worker') throw error
      }
      for await (const event of api.streamChat(request, { signal: leaving.current.signal, onState })) {
        const streamed = (shown.streamed ?? '') + (event.type === 'content_chunk' ? event.data.content : '')
        shown = { ...shown, streamed, status: 'running', taskId: event.taskId || undefined }
        setOwn(shown)
      }
      await refresh(TOPIC)
    },
    onError: () => setOwn(undefined),
  })
  const stop = useMutation({ mutationFn: () => api.cancelChat({ sessionId }) })

  const known = stored.data?.turns ?? []
  const turns = known.map((each) => (each.messageId === own?.messageId && !each.ending ? own : each))
  if (own && !known.some(({ messageId }) => messageId === own.messageId)) turns.push(own)
  return {
    turns,
    isBusy: turns.some(({ ending }) => !ending),
    error: turn.error ?? stop.error ?? stored.error,
    send: (message, options) =>
      turn.mutateAsync({ ...options, sessionId, message, messageId: newId() }).then(
        () => true,
        () => false,
      ),
    cancel: () => stop.mutate(),
  }
}
