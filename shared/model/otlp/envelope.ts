import { TracewireError } from '../../runtime/errors.js'
import { asObject, type Fields } from '../trace/fields.js'
import { type SpanLimits, SpanWriter, type WrittenSpan } from './span-writer.js'

/** The names of each level of a request: today's, protobuf's own, and those that Tempo and older SDKs write. */
export const ENVELOPE = {
  /** Tempo's and Jaeger's query APIs put a request under one of these. */
  wrappers: ['trace', 'result'],
  resourceSpans: ['resourceSpans', 'resource_spans', 'batches'],
  scopeSpans: ['scopeSpans', 'scope_spans', 'instrumentationLibrarySpans', 'instrumentation_library_spans'],
  scope: ['scope', 'instrumentationLibrary', 'instrumentation_library'],
}

function malformed(problem: string): TracewireError {
  return new TracewireError('invalid', 'invalid_otlp', `This is not an OTLP request: ${problem}.`)
}

/** The items of a repeated field, under any of its names. */
export function itemsOf(parent: Fields, names: readonly string[]): unknown[] {
  return names.flatMap((name) => {
    const list = parent[name] ?? []
    if (Array.isArray(list)) return list
    throw malformed(`${name} must be an array`)
  })
}

/** A level of a request. Throws if it is not an object. */
export function objectOf(value: unknown, what: string): Fields {
  const fields = asObject(value)
  if (fields) return fields
  throw malformed(`${what} must be an object`)
}

/** Each span of a request as a message, or why it is refused. Throws if the envelope itself is malformed. */
export function* writeSpans(request: unknown, limits: SpanLimits): Generator<WrittenSpan> {
  const outer = objectOf(request, 'the body')
  const inner = ENVELOPE.wrappers.map((name) => asObject(outer[name]) ?? {})
  for (const item of [outer, ...inner].flatMap((fields) => itemsOf(fields, ENVELOPE.resourceSpans))) {
    const resourceSpans = objectOf(item, 'each of resourceSpans')
    for (const scoped of itemsOf(resourceSpans, ENVELOPE.scopeSpans)) {
      const scopeSpans = objectOf(scoped, 'each of scopeSpans')
      const scope = ENVELOPE.scope.map((name) => scopeSpans[name]).find(Boolean)
      const writer = new SpanWriter(resourceSpans.resource, scope, limits)
      for (const span of itemsOf(scopeSpans, ['spans'])) yield writer.write(span)
    }
  }
}
