import { setImmediate as nextTurn } from 'node:timers/promises'
import { contextRefOf, eventIdOfContext } from '../../model/events/context-ref.js'
import type { MonitorEvent } from '../../model/events/event.js'
import { endOfMessage, parseEventId } from '../../model/events/event-id.js'
import type { SessionKey } from '../../model/events/session-key.js'
import { MessagePools, type UnexpandedEvent } from '../../model/events/shared-messages.js'
import { EVENTS_STREAM, parseEventsSubject } from '../../protocol/subjects.js'
import { TracewireError } from '../../runtime/errors.js'
import type { EventStream } from '../../stream/event-stream.js'
import { readFromLeader } from '../../stream/read-subject.js'
import type { Database } from '../store/connect.js'
import { selectContext } from '../store/select-events.js'
import { Reading, type ReadOptions, type UnexpandedReadOptions } from './reading.js'

/** An old ack floor is safe, since it only means reading more from the stream, and asking for it is costly. */
const FLOOR_MAX_AGE_MS = 250
/** A page ends once its shared prompts come to this many characters. */
const EXPANDED_PAGE_LENGTH = 1024 * 1024

/** A snapshot's context, as it was sent. */
export interface StoredContext {
  sessionId: string
  context: unknown
  /** The contexts that came in the same stream message, by reference, which were decoded along with it. */
  neighbours?: Map<string, unknown>
}

/** Sessions' events, whole and in order, from the moment they are accepted. */
export class History {
  #floor: { epoch: number; askedAt: number; sequence: Promise<number> } | undefined

  constructor(
    private readonly db: Database,
    private readonly stream: EventStream,
  ) {}

  /**
   * Yields a session's events in pages of about a megabyte, none empty: each once, in order, and at least all
   * that were accepted before the call. Returns an id bound through which the stream has been read.
   */
  async *read(key: SessionKey, options: ReadOptions = {}): AsyncGenerator<MonitorEvent[], string> {
    const pages = this.readUnexpanded(key, options)
    let pools: MessagePools | undefined
    for (;;) {
      const next = await pages.next()
      if (next.done) return next.value
      if (next.value.some(({ shared }) => shared)) pools ??= await this.#poolsThrough(key, options.after)
      let page: MonitorEvent[] = []
      let pageLength = 0
      for (const unexpanded of next.value) {
        const { event, length } = pools?.expand(unexpanded) ?? { event: unexpanded, length: 0 }
        page.push(event)
        pageLength += length
        if (pageLength < EXPANDED_PAGE_LENGTH) continue
        yield page
        // One stored page may expand to hundreds, with no I/O between them to let other requests in.
        await nextTurn()
        page = []
        pageLength = 0
      }
      if (page.length > 0) yield page
    }
  }

  /** As `read`, with shared prompts left as references: for a caller that needs none, or keeps `MessagePools` itself. */
  readUnexpanded(key: SessionKey, options: UnexpandedReadOptions = {}): AsyncGenerator<UnexpandedEvent[], string> {
    const sources = { db: this.db, stream: this.stream, ackFloor: (epoch: number) => this.#ackFloor(epoch) }
    return new Reading(sources, key, options).pages()
  }

  /** Whether the session has any event. */
  async exists(key: SessionKey): Promise<boolean> {
    return !(await this.readUnexpanded(key, { pageSize: 1 }).next()).done
  }

  /** Throws a 400 unless the text is an id that Tracewire can have issued. */
  async checkIssued(id: string, parameter: string): Promise<void> {
    const position = parseEventId(id)
    if (position && position.epoch > 0 && position.sequence > 0) {
      // A well-formed id passes while NATS is away, because a browser never retries a stream that was refused.
      const state = await this.stream.state().catch(() => undefined)
      if (!state || id <= endOfMessage(state.epoch, state.lastSequence)) return
    }
    const message = `Bad parameter "${parameter}": not an event id that Tracewire issued. Leave it out to start over.`
    throw new TracewireError('invalid', 'invalid_event_id', message)
  }

  /** The context behind a `contextRef`: from the stream, or from the archive once it is trimmed. */
  async context(project: string, contextRef: string): Promise<StoredContext | undefined> {
    const id = eventIdOfContext(contextRef)
    if (id === undefined) return undefined
    const streamed = await this.#streamedContext(project, id).catch((error: unknown) => ({ error }))
    if (streamed && !('error' in streamed)) return streamed
    const archived = await selectContext(this.db, project, id)
    if (!archived && streamed) throw streamed.error
    return archived
  }

  /** The messages that the events up to an id have shared. */
  async #poolsThrough(key: SessionKey, through?: string): Promise<MessagePools> {
    const pools = new MessagePools()
    if (!through) return pools
    for await (const page of this.readUnexpanded(key, { onlyShared: true })) {
      for (const { id, shared } of page) {
        if (id > through) return pools
        if (shared) pools.add(shared)
      }
    }
    return pools
  }

  async #streamedContext(project: string, id: string): Promise<StoredContext | undefined> {
    const { epoch, firstSequence } = await this.stream.state()
    const position = parseEventId(id)
    if (position?.epoch !== epoch || position.sequence < firstSequence) return undefined
    const message = await readFromLeader(
      this.stream.manager,
      { stream: EVENTS_STREAM, epoch },
      { seq: position.sequence },
    )
    if (!message || parseEventsSubject(message.subject).project !== project) return undefined
    const snapshots = (await this.stream.decode(message)).events.filter(({ context }) => context !== undefined)
    const found = snapshots.find(({ event }) => event.id === id)
    const neighbours = new Map(snapshots.map(({ event, context }) => [contextRefOf(event.id), context]))
    return found && { sessionId: found.event.sessionId, context: found.context, neighbours }
  }

  #ackFloor(epoch: number): Promise<number> {
    const now = performance.now()
    if (this.#floor?.epoch !== epoch || now - this.#floor.askedAt > FLOOR_MAX_AGE_MS) {
      this.#floor = { epoch, askedAt: now, sequence: this.stream.progress(epoch).then(({ ackFloor }) => ackFloor) }
    }
    return this.#floor.sequence
  }
}
