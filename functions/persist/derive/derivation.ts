import type { SessionKey } from '../../../shared/model/events/session-key.js'
import { MessagePools, type UnexpandedEvent } from '../../../shared/model/events/shared-messages.js'
import { FoldSize } from '../../../shared/model/trace/fold-size.js'
import type { Session } from '../../../shared/model/trace/session.js'
import type { SessionFold } from '../../../shared/model/trace/session-fold.js'
import type { StoredSession } from '../insert-events.js'
import type { Log, Written } from './read-logs.js'
import type { Rows } from './rows.js'
import { SearchPieces } from './search-pieces.js'

/** Batches kept while the store is being read. Any more are read from the store in the next round. */
const MAX_HELD_BATCHES = 64

/** The folds of one session's stored events, as of one revision of its log. */
export class Derivation {
  revision = 0
  deletedThrough: string | null = null
  private readonly search = new SearchPieces()
  private readonly pools = new MessagePools()
  /** How many events the stored rows are known to reflect. Rows from before that can no longer all be made. */
  private base = 0
  /** The id of event number `base`, and of each one since. */
  private ids = ['']
  private held?: StoredSession[]
  private readonly foldSize: FoldSize

  constructor(
    readonly key: SessionKey,
    readonly fold: SessionFold,
  ) {
    this.foldSize = new FoldSize(fold)
  }

  /** Roughly the bytes that this holds. */
  get size(): number {
    return 4000 + this.foldSize.bytes + this.ids.length * 64 + this.search.size + this.pools.length * 2
  }

  apply(event: UnexpandedEvent): void {
    this.foldSize.add(event)
    this.fold.apply(this.pools.expand(event).event)
    // The rest of a shared prompt was searchable from the events that brought it.
    const added = event.shared ? { ...event, data: { ...event.data, messages: event.shared.add } } : event
    this.search.apply(added, this.fold.eventCount, this.fold.isFinal)
    this.ids.push(event.id)
  }

  /** Takes a batch that has just been stored, if it follows directly on what has been folded. */
  extend(batch: StoredSession): void {
    if (this.held) {
      if (this.held.length < MAX_HELD_BATCHES) this.held.push(batch)
      return
    }
    const { events, inserted, revision, deletedThrough } = batch
    if (inserted !== events.length || this.revision + inserted !== revision) return
    if ((events[0]?.id ?? '') <= this.fold.lastEventId || deletedThrough !== this.deletedThrough) return
    for (const event of events) this.apply(event)
    this.revision = revision
  }

  /** Sets new batches aside while events are read from the store. */
  hold(): void {
    this.held = []
  }

  /** Notes that every event of a log has been applied, and goes on with the batches set aside. */
  reached(log: Log): void {
    const held = this.held ?? []
    this.held = undefined
    this.revision = log.revision
    this.deletedThrough = log.deletedThrough
    for (const batch of held) this.extend(batch)
  }

  /** Whether two states differ only by added events. A revision also counts replacements and deletions. */
  onlyAddsTo(state: Pick<Written, 'revision' | 'eventCount'>): boolean {
    return state.revision - state.eventCount === this.revision - this.fold.eventCount
  }

  /**
   * After how many of this fold's events the stored rows were right: 0 if they must all be replaced.
   * Undefined if they must, but this has let go of some of them, and so has to be folded afresh.
   */
  agreesUntil(written: Written | null): number | undefined {
    const passed =
      written && this.onlyAddsTo(written) && this.ids[written.eventCount - this.base] === written.lastEventId
    if (passed) return written.eventCount
    return this.base === 0 ? 0 : undefined
  }

  /** Adds the rows that changed after the first `since` events. */
  addRows(rows: Rows, since: number): Session {
    for (const { ordinal, text, changedAt } of this.search.pieces) {
      if (changedAt > since) rows.searchText.push({ ...this.key, ordinal, text, indexed: false })
    }
    return rows.addFold(this.key, this.fold, this.revision, since)
  }

  /** Notes that the rows of the first `eventCount` events are committed. */
  committed(eventCount: number): void {
    this.ids = this.ids.slice(eventCount - this.base)
    this.base = eventCount
    this.search.release(eventCount)
  }
}
