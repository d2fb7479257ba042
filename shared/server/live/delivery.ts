import type { MonitorEvent } from '../../model/events/event.js'

/** Writes events in one transport's framing. */
export type Encoder<Frames> = (events: readonly MonitorEvent[]) => Frames

/** Events that go to viewers together. However many viewers get them, each framing is made once. */
export class Delivery {
  readonly #frames = new Map<Encoder<unknown>, unknown>()

  constructor(
    readonly events: readonly MonitorEvent[],
    /** About how much memory it holds. */
    readonly size = 0,
  ) {}

  get firstId(): string {
    return this.events[0]?.id ?? ''
  }

  get lastId(): string {
    return this.events.at(-1)?.id ?? ''
  }

  framed<Frames>(encode: Encoder<Frames>): Frames {
    if (!this.#frames.has(encode)) this.#frames.set(encode, encode(this.events))
    return this.#frames.get(encode) as Frames
  }

  /** Those that pass a test. If all do, this same delivery, so that its frames stay shared. */
  only(test: (event: MonitorEvent) => boolean): Delivery {
    return this.events.every(test) ? this : new Delivery(this.events.filter(test))
  }
}
