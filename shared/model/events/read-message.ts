import { eventTypeOf, SNAPSHOT_TAKEN } from './event-type.js'
import { pastJsonLimits, pastSize } from './json-limits.js'
import { type Message, messageSchema } from './message.js'
import { parseStorable } from './parse-json.js'
import { type SharedMessages, sharedMessagesSchema } from './shared-messages.js'
import type { Piece } from './split-messages.js'
import { readTimestamp } from './timestamp.js'

/** A message that passed every check, under its canonical field names. */
export interface ValidMessage extends Omit<Message, 'ts'> {
  ts?: number
  eventType: string
  shared?: SharedMessages
}

/** Why a message is refused. */
export interface Refusal {
  error: string
  /** Set if it is past a limit and not malformed. */
  tooLarge?: true
}

export interface MessageLimits {
  /** Levels of nesting in the payload, counting the payload itself. */
  maxDepth: number
  maxMessageBytes: number
  maxSnapshotBytes: number
}

const asText = (value: unknown): unknown => (Number.isSafeInteger(value) ? String(value) : value)
const pastLimit = (error: string): Refusal => ({ error, tooLarge: true })

function checkFields(value: unknown): ValidMessage | Refusal {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    return { error: 'a message must be a JSON object with taskId and type' }
  }
  const sent = value as Record<string, unknown>
  const parsed = messageSchema.safeParse({
    taskId: asText(sent.taskId ?? sent.sessionId ?? sent.job_id),
    type: sent.type ?? undefined,
    ts: sent.ts ?? sent.timestamp ?? sent.created_at ?? undefined,
    payload: sent.payload ?? sent.data ?? undefined,
    // An exported event has both; its sourceId is what makes a second import change nothing.
    id: asText(sent.sourceId ?? sent.id) ?? undefined,
    level: sent.level ?? undefined,
  })
  if (!parsed.success) {
    return { error: parsed.error.issues.map((issue) => `${issue.path.join('.')} ${issue.message}`).join('; ') }
  }
  const { taskId, type, ts: sentTime, payload, id, level } = parsed.data
  const ts = sentTime === undefined ? undefined : readTimestamp(sentTime)
  if (ts === undefined && sentTime !== undefined) {
    return { error: 'ts must be epoch milliseconds or an RFC 3339 time with a zone, such as 2026-01-31T09:30:00Z' }
  }
  const eventType = eventTypeOf(type, payload ?? {})
  if (typeof eventType !== 'string') return eventType
  const message = { taskId, type, ts, payload, id, level, eventType }
  if (eventType !== 'llm_request_start' || sent.sharedMessages == null) return message
  const shared = sharedMessagesSchema.safeParse(sent.sharedMessages)
  if (shared.success) return { ...message, shared: shared.data }
  const [issue] = shared.error.issues
  return { error: `${['sharedMessages', ...(issue?.path ?? [])].join('.')}: ${issue?.message}` }
}

/** Parses and checks one message. Every way into the pipeline goes through here. */
export function readMessage({ json, shape }: Piece, limits: MessageLimits): ValidMessage | Refusal {
  if (shape.depth > limits.maxDepth + 1) {
    return pastLimit(`the payload nests deeper than ${limits.maxDepth} levels (TRACEWIRE_MAX_DEPTH)`)
  }
  const excess = pastJsonLimits(json, shape)
  if (excess) return pastLimit(`the message ${excess}`)
  let value: unknown
  try {
    value = parseStorable(json, shape)
  } catch (error) {
    return { error: `not valid JSON: ${(error as SyntaxError).message}` }
  }
  const message = checkFields(value)
  if ('error' in message) return message
  const [limit, setting] =
    message.eventType === SNAPSHOT_TAKEN ? [limits.maxSnapshotBytes, 'SNAPSHOT'] : [limits.maxMessageBytes, 'MESSAGE']
  const oversize = pastSize(json, shape, limit)
  return oversize ? pastLimit(`the message ${oversize} (TRACEWIRE_MAX_${setting}_BYTES)`) : message
}
