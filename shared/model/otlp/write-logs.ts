import { createHash } from 'node:crypto'
import { AttributeRules } from '../redaction/attribute-rules.js'
import { asObject, asText, type Fields, pick } from '../trace/fields.js'
import { unpack } from '../trace/otlp/attribute-values.js'
import { fromNanoseconds, type LogPayload, OTLP_LOG } from '../trace/otlp/span-payload.js'
import { readAttributes, readList, readValue } from './attributes.js'
import { itemsOf, objectOf } from './envelope.js'
import { EVALUATION_EVENT, readEvaluation } from './evaluations.js'
import { BadSpan, readId, readTime } from './scalars.js'
import { checkSize, type SpanLimits, toTimestamp, type WrittenSpan } from './span-writer.js'

const MESSAGE_EVENT = /^gen_ai\.((system|developer|user|assistant|tool)\.message|choice)$/
const DETAILS_EVENT = 'gen_ai.client.inference.operation.details'
const MESSAGE_ATTRIBUTES = ['gen_ai.input.messages', 'gen_ai.output.messages', 'gen_ai.system_instructions']

const isEmpty = (fields: Fields | undefined): boolean => fields !== undefined && Object.keys(fields).length === 0

/** Older SDKs have the name among the attributes. */
function eventNameOf(record: Fields, rules: AttributeRules): string {
  const named = readList(record.attributes, 'attributes').filter((item) => asObject(item)?.key === 'event.name')
  return asText(record.eventName ?? record.event_name) ?? asText(readAttributes(named, 1, rules)?.['event.name']) ?? ''
}

/** Undefined if the record has no messages, or no span to show them on. */
function readLog(
  record: Fields,
  maxDepth: number,
  rules: AttributeRules,
): { traceId: string; payload: LogPayload } | undefined {
  const name = eventNameOf(record, rules)
  if (name !== DETAILS_EVENT && !MESSAGE_EVENT.test(name)) return undefined
  const traceId = readId(record.traceId ?? record.trace_id, 16, 'traceId')
  const spanId = readId(record.spanId ?? record.span_id, 8, 'spanId')
  if (!traceId || !spanId) return undefined
  const body = readValue(record.body, maxDepth - 2, rules) ?? {}
  const fields = asObject(body) ?? asObject(unpack(body)) ?? { content: body }
  const message =
    name === DETAILS_EVENT
      ? pick({ ...fields, ...readAttributes(record.attributes, maxDepth - 1, rules) }, MESSAGE_ATTRIBUTES)
      : fields
  // With the capture of content switched off, the records still come.
  if (isEmpty(message) || isEmpty(asObject(message.message))) return undefined
  const timeUnixNano = readTime(record.timeUnixNano ?? record.time_unix_nano, 'timeUnixNano')
  const observed = readTime(record.observedTimeUnixNano ?? record.observed_time_unix_nano, 'observedTimeUnixNano')
  return { traceId, payload: { v: 1, spanId, name, timeUnixNano, observedTimeUnixNano: observed, message } }
}

/** An evaluation is only a score, and no message: that would reopen its run. */
type WrittenLog = WrittenSpan | { score: Fields }

function readScore(record: Fields, maxDepth: number, rules: AttributeRules): Fields {
  const traceId = readId(record.traceId ?? record.trace_id, 16, 'traceId')
  if (!traceId) throw new BadSpan('an evaluation needs the traceId of the run that it judges')
  const body = asObject(readValue(record.body, maxDepth - 2, rules))
  return readEvaluation(traceId, readId(record.spanId ?? record.span_id, 8, 'spanId'), {
    timeUnixNano:
      readTime(record.timeUnixNano ?? record.time_unix_nano, 'timeUnixNano') ??
      readTime(record.observedTimeUnixNano ?? record.observed_time_unix_nano, 'observedTimeUnixNano'),
    attributes: { ...body, ...readAttributes(record.attributes, maxDepth - 1, rules) },
  })
}

/** A record has no id, so it is known by its content, and by how often the request has had the same. */
function writeLog(
  record: unknown,
  seen: Map<string, number>,
  limits: SpanLimits,
  rules: AttributeRules,
): WrittenLog | undefined {
  try {
    const fields = asObject(record) ?? {}
    if (eventNameOf(fields, rules) === EVALUATION_EVENT) return { score: readScore(fields, limits.maxDepth, rules) }
    const log = readLog(fields, limits.maxDepth, rules)
    if (!log) return undefined
    const { traceId, payload } = log
    const hash = createHash('sha256').update(JSON.stringify(log)).digest('base64url').slice(0, 22)
    const repeat = seen.get(hash) ?? 0
    seen.set(hash, repeat + 1)
    const ts = toTimestamp(fromNanoseconds(payload.timeUnixNano ?? payload.observedTimeUnixNano))
    const json = JSON.stringify({ taskId: traceId, type: OTLP_LOG, id: `log:${hash}:${repeat}`, ts, payload })
    checkSize(json, 'record', limits)
    return { traceId, json }
  } catch (error) {
    if (error instanceof BadSpan) return { error: error.message }
    throw error
  }
}

/** Each log record that has messages as a message, each evaluation as a score, or why it is refused. Other records are dropped. */
export function* writeLogs(request: unknown, limits: SpanLimits): Generator<WrittenLog> {
  const rules = new AttributeRules(limits)
  const seen = new Map<string, number>()
  for (const resource of itemsOf(objectOf(request, 'the body'), ['resourceLogs', 'resource_logs'])) {
    for (const scope of itemsOf(objectOf(resource, 'each of resourceLogs'), ['scopeLogs', 'scope_logs'])) {
      for (const record of itemsOf(objectOf(scope, 'each of scopeLogs'), ['logRecords', 'log_records'])) {
        const written = writeLog(record, seen, limits, rules)
        if (written) yield written
      }
    }
  }
}
