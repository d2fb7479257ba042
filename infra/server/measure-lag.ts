import type { SeqMsgRequest } from 'nats'
import { parseEventId } from '../../shared/model/events/event-id.js'
import type { Storing } from '../../shared/protocol/routes/health.js'
import { EVENTS_PREFIX, EVENTS_STREAM } from '../../shared/protocol/subjects.js'
import { LATE, within } from '../../shared/runtime/waiting.js'
import type { Dependencies } from '../../shared/server/function.js'
import { selectDerivedLag } from '../../shared/server/store/derived-lag.js'
import { MESSAGE_NOT_FOUND, unlessMissing } from '../../shared/stream/api-errors.js'
import type { EventStream } from '../../shared/stream/event-stream.js'

/** A dead instance's batch waits for one redelivery, which is no stall. */
const STUCK_AFTER_REDELIVERIES = 3
/** A silent NATS must not hide what Postgres knows. */
const NATS_WAIT_MS = 500

/** The age of the first message from a sequence on, or 0. Both times are NATS's, so this machine's clock plays no part. */
async function secondsSince({ manager }: EventStream, seq: number): Promise<number> {
  // With a subject the server skips deleted messages, though the client's types do not know it.
  const request = { seq, next_by_subj: `${EVENTS_PREFIX}.>` } as SeqMsgRequest
  const [message, { ts }] = await Promise.all([
    unlessMissing(manager.streams.getMessage(EVENTS_STREAM, request), MESSAGE_NOT_FOUND),
    manager.streams.info(EVENTS_STREAM),
  ])
  return message ? Math.max((ts ? Date.parse(ts) : Date.now()) - message.time.getTime(), 0) / 1000 : 0
}

/** How far Postgres is behind the stream. It asks only NATS, so any instance can tell, and while Postgres is away. */
export async function measureStoring({ stream, settings }: Dependencies): Promise<Storing> {
  const { ackFloor, lag } = await stream.progress((await stream.state()).epoch)
  const oldestUnstoredSeconds = lag === 0 ? 0 : await secondsSince(stream, ackFloor + 1)
  const stuck = oldestUnstoredSeconds * 1000 > STUCK_AFTER_REDELIVERIES * settings.redeliverAfterMs
  return { stuck, unstoredMessages: lag, oldestUnstoredSeconds }
}

async function secondsSinceAccepted(stream: EventStream, eventId: string | null): Promise<number> {
  const position = parseEventId(eventId ?? '')
  return position && position.epoch === (await stream.state()).epoch ? secondsSince(stream, position.sequence) : 0
}

/** How far the derived tables are behind the stored events. Without the event in the stream, `seconds` is a lower bound. */
export async function measureDeriving({ db, stream }: Dependencies): Promise<{ sessions: number; seconds: number }> {
  const { sessions, idleSeconds, firstEventId } = await selectDerivedLag(db)
  const age = await within(NATS_WAIT_MS, secondsSinceAccepted(stream, firstEventId)).catch(() => 0)
  return { sessions, seconds: Math.max(idleSeconds, age === LATE ? 0 : age) }
}
