import { isDeepStrictEqual } from 'node:util'
import type { MonitorEvent } from '../../shared/model/events/event.js'
import { asObject, asText, defined, type Fields, objectsIn } from '../../shared/model/trace/fields.js'
import type { SpanView } from '../../shared/model/trace/otlp/emitters/emitter.js'
import { inputOf, outputOf } from '../../shared/model/trace/otlp/span-content.js'
import { factsOf, refOf } from '../../shared/model/trace/otlp/span-facts.js'
import { OTLP_SPAN } from '../../shared/model/trace/otlp/span-payload.js'
import { viewSpan } from '../../shared/model/trace/otlp/span-view.js'

/** A shorter prompt has little history to repeat. */
const FEWEST_MESSAGES = 8
const LONGEST_KEPT = 256
const NAMES_PROMPT = /input|prompt|llm_request|instructions|all_messages|^events$/i
const NUMBERED = /\.\d+\./
const MESSAGE_EVENT = /^gen_ai\.\w+\.message$/

function withoutPrompt(attributes: unknown): Fields {
  const isPrompt = (key: string, value: unknown): boolean =>
    NAMES_PROMPT.test(key) &&
    (NUMBERED.test(key) || typeof value === 'object' || (asText(value)?.length ?? 0) > LONGEST_KEPT)
  return Object.fromEntries(Object.entries(asObject(attributes) ?? {}).filter(([key, value]) => !isPrompt(key, value)))
}

const allButInput = (span: SpanView): unknown[] => [refOf(span), factsOf(span), outputOf(span), span.trace]

/**
 * An OTLP span with its prompt as `data.messages`, which a stream can refer to, in place of the attributes that held it.
 * Any other event, and a span that would read differently without those attributes, is returned as it is.
 */
export function abridgeSpan(event: MonitorEvent): MonitorEvent {
  if (event.type !== OTLP_SPAN) return event
  const time = Date.parse(event.timestamp)
  const span = viewSpan({ data: event.data, time })
  if (!span || span.role === 'tool') return event
  const input = inputOf(span)
  const holder = asObject(input)
  const messages = holder ? holder.messages : input
  if (!Array.isArray(messages) || messages.length < FEWEST_MESSAGES) return event

  const events = objectsIn(event.data.events)
    .filter(({ name }) => !MESSAGE_EVENT.test(asText(name) ?? ''))
    .map((inner) => ({ ...inner, attributes: withoutPrompt(inner.attributes) }))
  const abridged = defined({ state: holder && { ...holder, messages: [] } })
  const data = { ...event.data, attributes: withoutPrompt(event.data.attributes), events, messages, abridged }
  const after = viewSpan({ data, time })
  return after && isDeepStrictEqual(allButInput(after), allButInput(span)) ? { ...event, data } : event
}
