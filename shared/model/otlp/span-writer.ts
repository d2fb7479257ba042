import { createHash } from 'node:crypto'
import { mayBePastLimits, pastJsonLimits, pastSize } from '../events/json-limits.js'
import { quote } from '../events/quote.js'
import type { MessageLimits } from '../events/read-message.js'
import { scanJson } from '../events/scan-json.js'
import { AttributeRules, type RedactionSettings } from '../redaction/attribute-rules.js'
import { asName, type Fields, formatTime } from '../trace/fields.js'
import { fromNanoseconds, type Origin, OTLP_SPAN, STATUS_CODE } from '../trace/otlp/span-payload.js'
import { EVALUATION_EVENT, readEvaluation } from './evaluations.js'
import { readOrigin, readSpan } from './read-span.js'
import { BadSpan } from './scalars.js'

/** An SDK's default resource and scope fit. One with process, host and Kubernetes details outweighs its spans. */
const MAX_REPEATED_ORIGIN = 512

export type SpanLimits = Pick<MessageLimits, 'maxDepth' | 'maxMessageBytes'> & RedactionSettings

/** A span as the text of a message with the scores among its events, or the reason why it is refused. */
export type WrittenSpan = { traceId: string; json: string; scores?: Fields[] } | { error: string }

/** An origin as JSON members, each with its leading comma, ready to be spliced into a payload. */
interface OriginText {
  whole: string
  /** What stands in for a large origin once a trace has it. */
  brief?: string
}

/** A number is cheaper to write and to read, but one from before 1973 would be taken for seconds. */
export function toTimestamp(time: number | undefined): number | string | undefined {
  return time !== undefined && time >= 1e11 ? Math.floor(time) : formatTime(time)
}

function members(fields: object): string {
  const inner = JSON.stringify(fields).slice(1, -1)
  return inner && `,${inner}`
}

/** Most of a span is the long texts among its attributes, which `quote` writes quicker than `JSON.stringify`. */
function attributesMember(attributes: Fields | undefined): string {
  let fields = ''
  for (const key in attributes) {
    const value = attributes[key]
    fields += `${fields && ','}${quote(key)}:${typeof value === 'string' ? quote(value) : JSON.stringify(value)}`
  }
  return fields && `,"attributes":{${fields}}`
}

function toText(origin: Origin): OriginText {
  const whole = members(origin)
  if (whole.length <= MAX_REPEATED_ORIGIN) return { whole }
  const originId = createHash('sha256').update(whole).digest('base64url').slice(0, 16)
  const service = asName(origin.resource?.['service.name'])
  const resource = service === undefined ? undefined : { 'service.name': service }
  return { whole: whole + members({ originId }), brief: members({ resource, originId }) }
}

/** Turns the spans of one resource and scope into messages. A span's id is its message's, so a repeat changes nothing. */
export class SpanWriter {
  #origin: OriginText | BadSpan | undefined
  readonly #rules: AttributeRules
  readonly #tracesWithOrigin = new Set<string>()

  constructor(
    private readonly resource: unknown,
    private readonly scope: unknown,
    private readonly limits: SpanLimits,
  ) {
    this.#rules = new AttributeRules(limits)
  }

  write(span: unknown): WrittenSpan {
    try {
      const { traceId, payload } = readSpan(span, this.limits.maxDepth, this.#rules)
      const { whole, brief } = this.#readOrigin()
      const attributes = attributesMember(payload.attributes)
      payload.attributes = undefined
      const head = JSON.stringify({
        taskId: traceId,
        type: OTLP_SPAN,
        id: `span:${payload.spanId}`,
        ts: toTimestamp(fromNanoseconds(payload.startTimeUnixNano ?? payload.endTimeUnixNano)),
        level: payload.status?.code === STATUS_CODE.error ? 'error' : undefined,
        payload,
      })
      const json = `${head.slice(0, -2)}${attributes}${this.#tracesWithOrigin.has(traceId) ? brief : whole}}}`
      checkSize(json, 'span', this.limits)
      if (brief) this.#tracesWithOrigin.add(traceId)
      const evaluations = payload.events?.filter(({ name }) => name === EVALUATION_EVENT)
      if (!evaluations?.length) return { traceId, json }
      return { traceId, json, scores: evaluations.map((event) => readEvaluation(traceId, payload.spanId, event)) }
    } catch (error) {
      if (error instanceof BadSpan) return { error: error.message }
      throw error
    }
  }

  #readOrigin(): OriginText {
    try {
      this.#origin ??= toText(readOrigin(this.resource, this.scope, this.limits.maxDepth, this.#rules))
    } catch (error) {
      if (!(error instanceof BadSpan)) throw error
      this.#origin = new BadSpan(`in its resource or scope, ${error.message}`)
    }
    if (this.#origin instanceof BadSpan) throw this.#origin
    return this.#origin
  }
}

/** What the stream's readers would refuse must be refused here, where the sender still hears of it. */
export function checkSize(json: string, what: 'span' | 'record', { maxMessageBytes }: SpanLimits): void {
  if (!mayBePastLimits(json, maxMessageBytes)) return
  const shape = scanJson(json)
  const oversize = pastSize(json, shape, maxMessageBytes)
  if (oversize) throw new BadSpan(`the ${what} ${oversize} (TRACEWIRE_MAX_MESSAGE_BYTES)`)
  const excess = pastJsonLimits(json, shape)
  if (excess) throw new BadSpan(`the ${what} ${excess}`)
}
