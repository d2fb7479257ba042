import { asId, asObject, asText, type Fields, objectsIn } from '../fields.js'
import type { ChatMessage } from './chat-message.js'
import { inputMessages, outputMessages } from './find-messages.js'
import { outranks, type Rank } from './rank.js'
import { fromNanoseconds } from './span-payload.js'

/** How many later messages one that arrives late may pass, which keeps the work linear. */
const MAX_PASSED = 1000

function answers(result: ChatMessage, call: ChatMessage): boolean {
  const id = result.role === 'tool' ? objectsIn(result.content)[0]?.id : undefined
  return id !== undefined && objectsIn(call.content).some((part) => part.type === 'tool_call' && part.id === id)
}

/** Messages in the order of their times. Those of one prompt often share a time, and then stay as they arrived. */
class Conversation {
  readonly messages: ChatMessage[] = []
  private readonly times: Rank[] = []

  add(message: ChatMessage, time: Rank): void {
    const precedes = (at: number): boolean => {
      const [other, otherTime] = [this.messages[at], this.times[at]]
      if (!other || !otherTime || outranks(otherTime, time)) return false
      return (
        outranks(time, otherTime) || (message.role === 'system' && other.role !== 'system') || answers(other, message)
      )
    }
    let at = this.messages.length
    while (this.messages.length - at < MAX_PASSED && precedes(at - 1)) at--
    this.messages.splice(at, 0, message)
    this.times.splice(at, 0, time)
  }
}

/** What the log records of one span say. */
export interface LoggedCall {
  spanId: string
  /** The time of its earliest record. */
  time: number
  input: Conversation
  output: Conversation
}

/** The messages that came as OTLP log records, by span. */
export class LoggedMessages {
  readonly calls = new Map<string, LoggedCall>()
  /** The earliest call, whose prompt is the session's input. A fold without content keeps no other. */
  first?: LoggedCall

  constructor(private readonly keepsContent: boolean) {}

  /** Takes in the payload of an `otlp_log` event, and returns its call. One that is not kept has only this record's reply. */
  add(data: Fields): LoggedCall | undefined {
    const spanId = asId(data.spanId)
    if (spanId === undefined) return undefined
    const observed = fromNanoseconds(data.observedTimeUnixNano) ?? 0
    const time = fromNanoseconds(data.timeUnixNano) ?? observed
    const call = this.calls.get(spanId) ?? { spanId, time, input: new Conversation(), output: new Conversation() }
    call.time = Math.min(call.time, time)
    if (outranks([call.time, spanId], this.first && [this.first.time, this.first.spanId])) {
      if (!this.keepsContent) this.calls.clear()
      this.first = call
    }
    const isKept = this.keepsContent || call === this.first
    if (isKept) this.calls.set(spanId, call)
    // A log record is what a span's event was in earlier conventions, and reads the same.
    const span = {
      attributes: {},
      events: [{ name: asText(data.name) ?? '', attributes: asObject(data.message) ?? {} }],
    }
    for (const message of (isKept && inputMessages(span)) || []) call.input.add(message, [time, observed])
    for (const message of outputMessages(span) ?? []) call.output.add(message, [time, observed])
    return call
  }
}
