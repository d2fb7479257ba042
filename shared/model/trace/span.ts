import type { Cost, Price } from './cost.js'
import type { Fields } from './fields.js'
import type { Usage } from './usage.js'

export const SPAN_TYPES = ['job', 'plan', 'node', 'tool', 'llm', 'span'] as const
export type SpanType = (typeof SPAN_TYPES)[number]

/** `aborted` is a span that was still open when its session finished. */
export const SPAN_STATUSES = ['running', 'completed', 'error', 'aborted'] as const
export type SpanStatus = (typeof SPAN_STATUSES)[number]

export const ROOT_ID = 'root'

/** How an event names the span it is about. */
export interface SpanRef {
  type: Exclude<SpanType, 'job'>
  /** The producer's own span id. */
  spanId?: string
  /** The producer's own parent id. Without one a call hangs under its node, and a node under the plan. */
  parentId?: string
  /** For a node, its id; for a call, the node that made it. */
  nodeId?: string
  callId?: string
  commandId?: string
  /** The call or command inside which this one was made. */
  parentCallId?: string
  /** A tool's name, or a label for any other span. */
  name?: string
}

/** The large parts of a span, kept only by a fold with `content: true`. */
export interface SpanContent {
  /** For a model call, its messages. */
  input?: unknown
  output?: unknown
  /** Streamed so far. */
  text?: string
  thinking?: string
  /** What a node said about its own work. */
  reasoning?: string[]
  prompts?: { role: string; text: unknown }[]
  /** Anything else worth showing. A tool's `description`, `presetParams` and `mcp` go into the chain. */
  details?: Fields
  /** The events that were about this span. */
  eventIds: string[]
}

/** What an event says about a span. An undefined fact leaves what is known as it is. */
export interface SpanFacts {
  /** Epoch milliseconds, where they differ from the event's own time. */
  startTime?: number
  endTime?: number
  /** On an end: the span failed. */
  failed?: boolean
  /** Why it failed: text, or an object with `message`, `code` and `stack`. */
  error?: unknown
  provider?: string
  model?: string
  /** From `readUsage` or `settleUsage`. */
  usage?: Usage
  /** From `readPricing`. */
  price?: Price
  firstTokenTime?: number
  mcpServer?: string
  /** The result was injected from a recording. */
  replayed?: boolean
  /** The call was refused its confirmation, so it did not run. */
  denied?: boolean
  /** Declined in a chat before the agent made the call, so no total counts it. */
  declined?: boolean
  input?: unknown
  output?: unknown
  details?: Fields
}

/** A start or an end of a node, which has several of each if it is retried. */
export interface Mark {
  side: 'start' | 'end'
  time: number
}

/** One step of a run, whichever vocabulary reported it. Times are epoch milliseconds. */
export interface Span {
  /** Unique in the session. A generated id changes if the span's start arrives after its end. */
  id: string
  readonly type: SpanType
  /** Its place among the session's spans in order of appearance. The root is 0. */
  readonly index: number
  /** The position of the last event that changed it, further streamed text aside. */
  changedAt: number
  /** The producer's own ids, as in `SpanRef`. */
  spanId?: string
  parentId?: string
  nodeId?: string
  callId?: string
  commandId?: string
  name?: string
  stepIndex?: number
  status: SpanStatus
  startTime?: number
  endTime?: number
  /** Set once its own start and end have been seen. */
  startEventId?: string
  endEventId?: string
  /** Known only from command events so far. */
  commandOnly?: boolean
  /** A node's starts and ends, as they arrived. `attemptsOf` pairs them. */
  marks?: Mark[]
  /** A node's result, cut short. */
  summary?: string
  /** Why it failed, cut short. */
  error?: string
  provider?: string
  model?: string
  usage?: Usage
  price?: Price
  /** Absent if the span is unpriced, or its usage is not counted. */
  cost?: Cost
  /** Whether a span below it has usage, in which case its own is a repeat and is not counted. */
  covered?: boolean
  firstTokenTime?: number
  mcpServer?: string
  replayed?: boolean
  /** Its `status` is `completed` all the same: show `shownStatus`. */
  denied?: boolean
  declined?: boolean
  content?: SpanContent
}

/** A short name for a span in a list. */
export function labelOf(span: Span): string {
  if (span.type === 'llm') return span.model ?? span.name ?? 'Model call'
  if (span.type === 'plan') return span.name ?? 'Plan'
  return span.name ?? (span.type === 'node' ? span.nodeId : span.commandId) ?? span.id
}

/** The status to show for a span, or for a row that was made from one. */
export function shownStatus<Status>(call: { status: Status; denied?: boolean }): Status | 'denied' {
  return call.denied ? 'denied' : call.status
}

/** Whether a span's usage is part of the session's totals. */
export function isCounted(span: Span): boolean {
  return !span.covered && !span.replayed
}

/** Whether a span is a model call, rather than a wrapper around one. */
export function isModelCall(span: Span): boolean {
  return span.type === 'llm' && !span.covered
}

/** The time by which spans are put in order. */
export function timeOf(span: Span): number {
  return span.startTime ?? span.firstTokenTime ?? span.endTime ?? 0
}
