import { createInbox, ErrorCode, type JetStreamManager, type NatsConnection, NatsError, type SeqMsgRequest } from 'nats'
import { MESSAGE_NOT_FOUND, unlessMissing } from './api-errors.js'
import { fromHeaders, fromStored, previousSequence, type StreamMessage } from './stream-message.js'

const PAGE = { batch: 256, max_bytes: 1024 * 1024 }
const TIMEOUT_MS = 5000
const END_OF_BATCH = 204
const NOTHING_THERE = 404

/** Some of a subject's messages, in order. */
export interface MessagePage {
  messages: StreamMessage[]
  /** Whether the server that answered has no more. */
  last: boolean
}

/** One subject of one stream. */
export interface SubjectSource {
  stream: string
  subject: string
  epoch: number
  /** Whether the stream may have replicas. */
  replicated: boolean
}

/** Reads a page without a consumer. A replica may answer, and may lack the newest messages. */
function readDirect(
  nats: NatsConnection,
  { stream, subject, epoch }: SubjectSource,
  from: number,
): Promise<MessagePage> {
  return new Promise((resolve, reject) => {
    const messages: StreamMessage[] = []
    const finish = (result: MessagePage | Error): void => {
      clearTimeout(timer)
      replies.unsubscribe()
      if (result instanceof Error) reject(result)
      else resolve(result)
    }
    const replies = nats.subscribe(createInbox(), {
      callback: (error, reply) => {
        if (error) return finish(error)
        const { headers } = reply
        if (headers?.code === NOTHING_THERE) return finish({ messages, last: messages.length === 0 })
        if (headers?.code && headers.code !== END_OF_BATCH)
          return finish(NatsError.errorForCode(ErrorCode.NoResponders))
        // Replies are not acknowledged. If one went missing, the page ends before the hole.
        if (previousSequence(reply) !== (messages.at(-1)?.sequence ?? 0)) return finish({ messages, last: false })
        if (headers?.code) return finish({ messages, last: headers.get('Nats-Num-Pending') === '0' })
        messages.push(fromHeaders(epoch, reply))
      },
    })
    const timer = setTimeout(finish, TIMEOUT_MS, NatsError.errorForCode(ErrorCode.Timeout))
    const request = JSON.stringify({ seq: from, next_by_subj: subject, ...PAGE })
    nats.publish(`$JS.API.DIRECT.GET.${stream}`, request, { reply: replies.getSubject() })
  })
}

/** Asks the stream's leader, which has everything that was acknowledged, for one message. */
export async function readFromLeader(
  manager: JetStreamManager,
  { stream, epoch }: Pick<SubjectSource, 'stream' | 'epoch'>,
  request: (SeqMsgRequest & { next_by_subj?: string }) | { last_by_subj: string },
): Promise<StreamMessage | undefined> {
  const stored = await unlessMissing(manager.streams.getMessage(stream, request), MESSAGE_NOT_FOUND)
  return stored && fromStored(epoch, stored)
}

/** A page of a subject's messages from a sequence on. `last` means that the stream has no more. */
export async function readSubject(
  nats: NatsConnection,
  manager: JetStreamManager,
  source: SubjectSource,
  from: number,
): Promise<MessagePage> {
  const page = await readDirect(nats, source, from)
  if (!page.last || !source.replicated) return page
  const seq = (page.messages.at(-1)?.sequence ?? from - 1) + 1
  const next = await readFromLeader(manager, source, { seq, next_by_subj: source.subject })
  return next ? { messages: [...page.messages, next], last: false } : page
}
