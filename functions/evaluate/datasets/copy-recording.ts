import { SNAPSHOT_TAKEN } from '../../../shared/model/events/event-type.js'
import type { Message } from '../../../shared/model/events/message.js'
import type { SessionKey } from '../../../shared/model/events/session-key.js'
import type { UnexpandedEvent } from '../../../shared/model/events/shared-messages.js'
import type { Dependencies } from '../../../shared/server/function.js'
import { SessionContexts } from '../../../shared/server/history/session-contexts.js'

const BATCH_LENGTH = 1024 * 1024
/** Left out, so that the copy is not among a user's runs or in a conversation. */
const OWNER = { userId: undefined, conversationId: undefined }

function toMessage(
  taskId: string,
  event: UnexpandedEvent,
  context: unknown,
): Message & Pick<UnexpandedEvent, 'shared'> {
  const { sourceId: id, type, timestamp: ts, level, data, shared } = event
  const payload = { ...data, ...OWNER, ...(context !== undefined && { context }) }
  return { taskId, id, type, ts, level, payload, shared }
}

/**
 * Copies a session's events and snapshots to a new session, a page at a time and with shared prompts left as
 * references. Returns the run's input.
 */
export async function copyRecording(deps: Dependencies, key: SessionKey, copyId: string): Promise<unknown> {
  const contexts = new SessionContexts(deps.history, key)
  let input: unknown
  for await (const page of deps.history.readUnexpanded(key)) {
    const messages: Message[] = []
    let contextLength = 0
    for (const event of page) {
      if (event.type.startsWith('session')) input = event.data.input ?? input
      const context = event.type === SNAPSHOT_TAKEN ? await contexts.get(String(event.data.contextRef)) : undefined
      messages.push(toMessage(copyId, event, context))
      // Snapshots do not count towards the size of a page.
      contextLength += JSON.stringify(context)?.length ?? 0
      if (contextLength < BATCH_LENGTH) continue
      await deps.stream.publish(key.project, messages.splice(0))
      contextLength = 0
    }
    if (messages.length > 0) await deps.stream.publish(key.project, messages)
  }
  return input
}
