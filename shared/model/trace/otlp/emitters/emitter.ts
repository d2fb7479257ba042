import type { Fields } from '../../fields.js'
import type { SpanContent, SpanFacts } from '../../span.js'
import type { Usage } from '../../usage.js'

/**
 * What a span stands for. A `wrapper` is one of the AI SDK's outer spans, which repeat the usage of their calls.
 * A `node` is one step of a graph. The usage of an `uncounted` span, such as a reranking, is left out.
 */
export type Role = 'llm' | 'tool' | 'agent' | 'wrapper' | 'node' | 'embedding' | 'uncounted' | 'step'

/** A span as an emitter's reader sees it. Times are epoch milliseconds. */
export interface SentSpan {
  name?: string
  attributes: Fields
  events: { name: string; time?: number; attributes: Fields }[]
}

/** What an emitter's own names say about a span. What is undefined here is read by the conventions. */
export interface Reading {
  role?: Role
  /** Its facts under the names of `attribute-names.ts`. They replace the span's own, and `null` removes one. */
  attributes?: Fields
  usage?: Usage
  firstTokenTime?: number
  /** Why it failed, where its status does not say so. */
  error?: string
  /** It threw to steer a graph, which is no failure: to wait for a person, or to go to another node. */
  signal?: 'interrupt' | 'jump'
  /** It can stand for the whole run, although it has a parent. */
  entry?: boolean
  /** What it says about the whole trace, however deep in it the span is. */
  trace?: { agentName?: string; input?: unknown; output?: unknown; tags?: unknown; metadata?: Fields }
  /** Finds content that the emitter put on the span's parent. */
  fromParent?: (parent: SpanContent) => Pick<SpanFacts, 'input' | 'output'>
}

/** Reads the spans of one emitter. Undefined for a span of any other. */
export type Emitter = (span: SentSpan) => Reading | undefined

/** An `otlp_span` event with its fields checked and its emitter's names translated. */
export interface SpanView extends SentSpan, Omit<Reading, 'attributes'> {
  data: Fields
  spanId: string
  parentId?: string
  role: Role
  startTime: number
  endTime: number
}
