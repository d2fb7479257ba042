import { endOfMessage, parseEventId } from '../../model/events/event-id.js'
import { HEARTBEAT } from '../../model/events/event-type.js'
import type { SessionKey } from '../../model/events/session-key.js'
import type { UnexpandedEvent } from '../../model/events/shared-messages.js'
import { LATE, within } from '../../runtime/waiting.js'
import type { EventStream, StreamState } from '../../stream/event-stream.js'
import { isWholeInStream } from '../../stream/first-stored.js'
import type { StreamMessage } from '../../stream/stream-message.js'
import type { Database } from '../store/connect.js'
import { selectEvents, selectStoredIds } from '../store/select-events.js'

export interface ReadOptions {
  /** Start after this event id. */
  after?: string
  /** The most events to fetch from Postgres at a time. Pages from the stream may be larger. */
  pageSize?: number
}

export interface UnexpandedReadOptions extends ReadOptions {
  /** Lets Postgres skip the events that have no shared prompt. */
  onlyShared?: boolean
  /**
   * Gives what the stream has as it is, with heartbeats and repeated producer ids, and does not ask Postgres about it.
   * For a caller that drops repeats itself.
   */
  raw?: boolean
}

interface Sources {
  db: Database
  stream: EventStream
  ackFloor(epoch: number): Promise<number>
}

/** How long Postgres may take before the stream is tried in its place. */
const STORE_TIMEOUT_MS = 1000

const trimmedThrough = ({ epoch, firstSequence }: StreamState): string => endOfMessage(epoch, firstSequence - 1)

/** Bodies that travel by reference are large, so each gets a page of its own. */
function* inGroups(messages: StreamMessage[]): Generator<StreamMessage[]> {
  let start = 0
  for (const [index, message] of messages.entries()) {
    if (message.payloadName === undefined) continue
    yield messages.slice(start, index + 1)
    start = index + 1
  }
  if (start < messages.length || start === 0) yield messages.slice(start)
}

/**
 * One pass over a session. Everything at or below the consumer's ack floor is in Postgres, and everything above
 * is in the stream; Postgres alone would skip rows that commit late. Whenever the ground moves, because the stream
 * is trimmed or recreated or Postgres stops answering, the pass begins again from the last event that it gave.
 */
export class Reading {
  #cursor: string
  /** Set when Postgres is away: the stream was found to hold the whole session while it began at this bound. */
  #wholeAfter: string | undefined

  constructor(
    private readonly sources: Sources,
    private readonly key: SessionKey,
    private readonly options: UnexpandedReadOptions,
  ) {
    this.#cursor = options.after ?? ''
  }

  async *pages(): AsyncGenerator<UnexpandedEvent[], string> {
    for (;;) {
      const state = await this.sources.stream.state()
      const resume = this.options.raw ? parseEventId(this.#cursor) : undefined
      let from = state.firstSequence
      if (resume?.epoch === state.epoch && resume.sequence + 1 >= from) {
        from = this.#cursor === endOfMessage(state.epoch, resume.sequence) ? resume.sequence + 1 : resume.sequence
      } else if (this.#wholeAfter !== trimmedThrough(state)) {
        from = Math.max(from, (await this.sources.ackFloor(state.epoch)) + 1)
        if (!(yield* this.#fromStore(state, endOfMessage(state.epoch, from - 1)))) continue
      }
      const through = yield* this.#fromStream(state, from)
      if (through !== undefined) return through
    }
  }

  /** Returns false if the pass has to begin again. */
  async *#fromStore(state: StreamState, through: string): AsyncGenerator<UnexpandedEvent[], boolean> {
    while (this.#cursor < through) {
      const range = { after: this.#cursor, through, limit: this.options.pageSize, onlyShared: this.options.onlyShared }
      const page = await this.#ask(state, selectEvents(this.sources.db, this.key, range))
      if (!page) return false
      this.#cursor = (page.more && page.events.at(-1)?.id) || through
      if (page.events.length > 0) yield page.events
    }
    return true
  }

  /** Returns how far the stream was read, or undefined if the pass has to begin again. */
  async *#fromStream(state: StreamState, start: number): AsyncGenerator<UnexpandedEvent[], string | undefined> {
    const { stream } = this.sources
    // A repeat's first copy may be unstored and before the cursor, so the scan never skips ahead to the cursor.
    const seen = new Set<string>()
    let from = start
    // A session that is written faster than it is read must not keep the reader for ever.
    while (from <= state.lastSequence) {
      const { messages, last } = await stream.read(this.key, state, from)
      for (const group of inGroups(messages)) {
        const batches = await Promise.all(group.map((message) => stream.decode(message, this.key)))
        // NATS skips trimmed messages without a word, so the check comes after the read.
        const now = await stream.state()
        if (now.epoch !== state.epoch || now.firstSequence > from) return undefined
        const events = batches.flatMap((batch) => batch.events.map(({ event }) => event))
        const unseen = events.filter(
          ({ type, sourceId }) => this.options.raw || (type !== HEARTBEAT && !seen.has(sourceId) && seen.add(sourceId)),
        )
        const page = await this.#withoutStoredCopies(
          state,
          unseen.filter(({ id }) => id > this.#cursor),
        )
        if (!page) return undefined
        from = (group.at(-1)?.sequence ?? from - 1) + 1
        this.#cursor = page.at(-1)?.id ?? this.#cursor
        if (page.length > 0) yield page
      }
      if (last) break
    }
    return endOfMessage(state.epoch, Math.max(state.lastSequence, from - 1))
  }

  async #withoutStoredCopies(state: StreamState, events: UnexpandedEvent[]): Promise<UnexpandedEvent[] | undefined> {
    const sourceIds = events.filter(({ id, sourceId }) => id !== sourceId).map(({ sourceId }) => sourceId)
    if (sourceIds.length === 0 || this.#wholeAfter === trimmedThrough(state) || this.options.raw) return events
    const stored = await this.#ask(state, selectStoredIds(this.sources.db, this.key, sourceIds))
    return stored && events.filter(({ id, sourceId }) => (stored.get(sourceId) ?? id) >= id)
  }

  /** Postgres's answer, or undefined if it is away and the pass can do without it. */
  async #ask<Answer extends object>(state: StreamState, query: Promise<Answer>): Promise<Answer | undefined> {
    const answer = await within(STORE_TIMEOUT_MS, query).catch((): typeof LATE => LATE)
    if (answer !== LATE) return answer
    const whole = isWholeInStream(this.sources.stream, this.key, state).catch(() => false)
    // Notes that do not answer must not delay an answer that Postgres gives meanwhile.
    if (
      !(await Promise.race([
        whole,
        query.then(
          () => false,
          () => whole,
        ),
      ]))
    )
      return query
    this.#wholeAfter = trimmedThrough(state)
    return undefined
  }
}
