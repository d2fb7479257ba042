import type { MonitorEvent } from '../../../shared/model/events/event.js'
import { writeAttributes } from '../../../shared/model/otlp/attributes.js'
import { asObject, asText, type Fields, objectsIn } from '../../../shared/model/trace/fields.js'
import { OTLP_SPAN, type SpanPayload } from '../../../shared/model/trace/otlp/span-payload.js'
import { SessionFold } from '../../../shared/model/trace/session-fold.js'
import { DistinctMessages } from '../../../shared/server/history/distinct-messages.js'
import type { Exported } from './exported.js'
import { spansOfFold, toHexId } from './spans-of-fold.js'

/** Spans of one origin share an entry until it is this long, which bounds what an export holds. */
const ENTRY_LENGTH = 1024 * 1024

type Payload = Fields | SpanPayload

function withAttributes(fields: Fields): Fields {
  return { ...fields, attributes: writeAttributes(fields.attributes) }
}

function spanJson(traceId: string, payload: Payload): string {
  const { v, resource, scope, originId, events, links, ...span } = payload
  return JSON.stringify({
    traceId,
    ...withAttributes(span),
    events: events && objectsIn(events).map(withAttributes),
    links: links && objectsIn(links).map(withAttributes),
  })
}

/** The start of a `ResourceSpans`, up to its first span. */
function openingJson({ resource, scope }: Payload): string {
  const scopeJson = JSON.stringify(withAttributes(asObject(scope) ?? {}))
  return `{"resource":${JSON.stringify({ attributes: writeAttributes(resource) })},"scopeSpans":[{"scope":${scopeJson},"spans":[`
}

async function* payloadsOf(sessionId: string, pages: AsyncIterable<readonly MonitorEvent[]>): AsyncGenerator<Payload> {
  const fold = new SessionFold(sessionId, undefined, { content: true })
  const messages = new DistinctMessages()
  let traced = false
  for await (const events of pages) {
    const others = events.filter(({ type }) => type !== OTLP_SPAN)
    messages.apply(fold, others)
    traced ||= others.length < events.length
    for (const { type, data } of events) if (type === OTLP_SPAN) yield data
  }
  // Beside a trace's own root, a second one is needed only if other events made spans.
  if (traced ? fold.state.spans.index.all.length > 1 : fold.eventCount > 0) yield* spansOfFold(fold)
}

/**
 * A session as entries of OTLP's `resourceSpans`, each as JSON. Spans that came over OTLP go out as they came;
 * any other session becomes a trace with OTel GenAI attributes.
 *
 * @example `{"resourceSpans":[${(await Array.fromAsync(exportResourceSpans(id, history.read(key)))).join(',')}]}`
 */
export async function* exportResourceSpans(
  sessionId: string,
  pages: AsyncIterable<readonly MonitorEvent[]>,
): AsyncGenerator<string> {
  const traceId = toHexId(sessionId, 16)
  const largeOrigins = new Map<string, string>()
  let opening = ''
  let spans = ''
  for await (const payload of payloadsOf(sessionId, pages)) {
    const originId = asText(payload.originId)
    const own = (originId && largeOrigins.get(originId)) || openingJson(payload)
    if (originId) largeOrigins.set(originId, own)
    if (spans && (own !== opening || spans.length > ENTRY_LENGTH)) {
      yield `${opening}${spans}]}]}`
      spans = ''
    }
    opening = own
    spans += (spans && ',') + spanJson(traceId, payload)
  }
  if (spans) yield `${opening}${spans}]}]}`
}

/** One OTLP request in its JSON encoding. */
export async function* writeOtlp(sessions: AsyncIterable<Exported>): AsyncGenerator<string> {
  let opened = false
  for await (const { id, pages } of sessions) {
    for await (const entry of exportResourceSpans(id, pages())) {
      yield (opened ? ',' : '{"resourceSpans":[') + entry
      opened = true
    }
  }
  yield opened ? ']}\n' : '{"resourceSpans":[]}\n'
}
