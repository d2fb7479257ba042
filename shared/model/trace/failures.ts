import { asName, asObject, asText, defined, type Fields, preview } from './fields.js'
import type { Span } from './span.js'

const MAX_MESSAGE_LENGTH = 2000

/** Who told of a failure: a model or tool call, another span, an `error` event, or the session's end. */
export type Witness = 'call' | 'span' | 'report' | 'session'

/** One thing that went wrong. */
export interface Failure {
  /** From 1, in order of appearance. */
  sequence: number
  /** The position of the last event that changed it. */
  changedAt: number
  eventId: string
  time: number
  message: string
  code?: string
  phase?: string
  type?: string
  span?: Span
  /** The `error` event's payload or the error object, in a fold with content. */
  details?: Fields
}

/** The text of an error that may be text, an object with a message, or anything else. */
export function errorMessage(error: unknown): string | undefined {
  return preview(asText(asObject(error)?.message) ?? error, MAX_MESSAGE_LENGTH)
}

/** The code of an error object. */
export function errorCode(error: unknown): string | undefined {
  return asName(asObject(error)?.code)
}

/** The failures that share a message. */
class SameMessage {
  private readonly failures: Failure[] = []
  private readonly witnesses: Partial<Record<Witness, { seen: number; untold: Failure[] }>> = {}

  /** The latest failure that this kind of witness has not told of yet. If there is none, it tells of a new one. */
  tell(witness: Witness, create: () => Failure): Failure {
    const state = this.witnesses[witness] ?? { seen: 0, untold: [] }
    this.witnesses[witness] = state
    for (const failure of this.failures.slice(state.seen)) state.untold.push(failure)
    let failure = state.untold.pop()
    if (!failure) {
      failure = create()
      this.failures.push(failure)
    }
    state.seen = this.failures.length
    return failure
  }
}

/**
 * A session's failures. One failure is often told several times, with the same message: by the call, by an `error`
 * event, by the node and by the session. Each kind of witness tells of it at most once.
 */
export class Failures {
  readonly all: Failure[] = []
  private readonly byMessage = new Map<string, SameMessage>()

  add(witness: Witness, told: Omit<Failure, 'sequence'>): void {
    const same = this.byMessage.get(told.message) ?? new SameMessage()
    this.byMessage.set(told.message, same)
    const known = same.tell(witness, () => ({ ...told, sequence: this.all.length + 1 }))
    if (known.sequence > this.all.length) {
      this.all.push(known)
      return
    }
    // The closer witness knows better: an `error` event, then the call itself.
    const closer = witness === 'report' || (witness === 'call' && known.type === undefined)
    const [weak, strong] = closer ? [known, told] : [told, known]
    const details = (weak.details ?? strong.details) && { ...weak.details, ...strong.details }
    const { eventId, time } = known
    Object.assign(known, { ...defined(weak), ...defined(strong), details, eventId, time, changedAt: told.changedAt })
  }
}
