import type { MonitorEvent } from '../../../../shared/model/events/event.js'
import { flatten, type TreeRow } from '../../../../shared/model/trace/flatten.js'
import type { Session } from '../../../../shared/model/trace/session.js'
import { SessionFold } from '../../../../shared/model/trace/session-fold.js'

/** A run as it stood after some of its events. Spans are shared with the fold, so read them while rendering. */
export interface Picture {
  fold: SessionFold
  session: Session
  rows: TreeRow[]
  /** The last event that is part of the picture. */
  event?: MonitorEvent
}

/** Whether an event is a piece of streamed text. */
export function isStreamed({ type }: MonitorEvent): boolean {
  return type === 'llm_delta' || type === 'content_chunk'
}

/** A run's events so far, and the pictures that can be folded from them: the latest, or any earlier one. */
export class RunFeed {
  readonly events: MonitorEvent[] = []
  /** The positions, from 1, at which the slider stops: every event but streamed text. */
  readonly stops: number[] = []
  hasConfirmations = false
  private readonly byId = new Map<string, MonitorEvent>()
  private readonly head: SessionFold
  private past?: SessionFold

  constructor(readonly sessionId: string) {
    this.head = this.newFold()
  }

  get lastEventId(): string | undefined {
    return this.events.at(-1)?.id
  }

  /** Takes the next event. One that it has already is ignored. */
  add(event: MonitorEvent): void {
    if (event.id <= (this.lastEventId ?? '')) return
    this.events.push(event)
    this.byId.set(event.id, event)
    if (event.type === 'confirmation_requested') this.hasConfirmations = true
    if (!isStreamed(event)) this.stops.push(this.events.length)
  }

  /** The events that have these ids. */
  find(ids: readonly string[]): MonitorEvent[] {
    return ids.flatMap((id) => this.byId.get(id) ?? [])
  }

  /** The run after its first `count` events. Going forward folds only what is new; going back starts over. */
  pictureAt(count: number): Picture {
    const fold = count >= this.head.eventCount ? this.head : this.foldBefore(count)
    for (const event of this.events.slice(fold.eventCount, count)) fold.apply(event)
    return { fold, session: fold.session(), rows: flatten(fold), event: this.events[count - 1] }
  }

  private foldBefore(count: number): SessionFold {
    if (!this.past || this.past.eventCount > count) this.past = this.newFold()
    return this.past
  }

  private newFold(): SessionFold {
    return new SessionFold(this.sessionId, undefined, { content: true })
  }
}
