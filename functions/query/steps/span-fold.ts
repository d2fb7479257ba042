import type { MonitorEvent } from '../../../shared/model/events/event.js'
import { defined } from '../../../shared/model/trace/fields.js'
import { flatten } from '../../../shared/model/trace/flatten.js'
import { OTLP_SPAN } from '../../../shared/model/trace/otlp/span-payload.js'
import { SessionFold } from '../../../shared/model/trace/session-fold.js'
import type { Span, SpanContent } from '../../../shared/model/trace/span.js'
import type { EventSeries } from '../../../shared/model/trace/span-events.js'

/** The content of one span of a fold that keeps none, folded from that span's events alone. */
export class SpanFold {
  /** Where those events are. */
  readonly series: EventSeries[]
  readonly #ownIds: Set<string>
  readonly #part: SessionFold

  constructor(
    private readonly whole: SessionFold,
    private readonly span: Span,
  ) {
    const { events, links } = whole.state.spans
    const own = events.of(span)
    // Some emitters put a call's content on the span around it.
    const parent = links.parentOf(span)
    const around = parent ? events.of(parent).filter(({ type }) => type === OTLP_SPAN) : []
    this.series = [...own, ...around].sort((a, b) => (a.first < b.first ? -1 : 1))
    this.#ownIds = new Set(own.map(({ first }) => first))
    this.#part = new SessionFold(whole.sessionId, undefined, { content: true })
  }

  /** Whether an event is in one of the series. */
  wants({ id, type }: MonitorEvent): boolean {
    return this.series.some((series) => series.first <= id && id <= series.last && series.type === type)
  }

  apply(event: MonitorEvent): void {
    this.#part.apply(event)
  }

  get content(): Partial<SpanContent> {
    const { span } = this
    if (span.type === 'job') {
      const content = flatten(this.#part)[0]?.span.content
      // An input that several log records give together is text, which every fold keeps.
      return { ...content, input: content?.input ?? this.whole.state.profile.goal }
    }
    // Generated ids count events, so they differ in a fold of only some.
    const same = this.#part.state.spans.index.all.filter(
      ({ type, spanId = span.spanId, content }) =>
        type === span.type && spanId === span.spanId && content?.eventIds.some((id) => this.#ownIds.has(id)),
    )
    return Object.assign({}, ...same.map(({ content }) => defined(content ?? {})))
  }
}
