import type { Prices } from './cost.js'
import { errorMessage } from './failures.js'
import { asName, clampTime, defined, preview } from './fields.js'
import type { LogEntry } from './log-entry.js'
import { ROOT_ID, type Span, type SpanContent, type SpanFacts, type SpanRef } from './span.js'
import { SpanEvents } from './span-events.js'
import { type Side, SpanIndex } from './span-index.js'
import { SpanLinks } from './span-links.js'
import { Totals } from './totals.js'

const SUMMARY_LENGTH = 120

function generatedId(span: Span): string {
  if (span.type === 'plan') return 'plan'
  if (span.type === 'node') return span.nodeId ?? `node:${span.stepIndex}`
  const name = span.type === 'tool' ? `:${span.name ?? span.commandId ?? 'unknown'}` : ''
  return `${span.nodeId ?? ROOT_ID}:${span.type}${name}:${span.stepIndex}`
}

/** A session's spans. Writes what an event says into one of them, and keeps the links and totals true to it. */
export class Spans {
  readonly index = new SpanIndex()
  readonly links = new SpanLinks(this.index, (span) => this.changed(span))
  readonly events = new SpanEvents(() => this.entry())
  readonly totals: Totals
  readonly running = new Set<Span>()
  /** Prompts and reasoning that came before their node. */
  private readonly early = new Map<string, SpanContent>()

  constructor(
    prices: Prices,
    private readonly keepsContent: boolean,
    private readonly entry: () => LogEntry,
  ) {
    this.totals = new Totals(prices)
    if (keepsContent) this.index.root.content = { eventIds: [] }
  }

  /** Starts a span, or its next attempt. A start that its end has overtaken leaves it ended. */
  start(span: Span, facts: SpanFacts): void {
    const entry = this.entry()
    const time = clampTime(facts.startTime ?? entry.time)
    const first = span.startEventId === undefined
    const overtaken = span.endEventId !== undefined && (first || time < (span.endTime ?? time))
    if (span.type === 'node') span.marks = append(span.marks, { side: 'start', time })
    span.startTime = first ? time : Math.min(span.startTime ?? time, time)
    span.startEventId ??= entry.id
    if (overtaken) return
    span.status = 'running'
    span.endTime = span.endEventId = span.error = undefined
  }

  /** Ends a span. A call that has failed stays failed; a node has the status of its last attempt. */
  end(span: Span, facts: SpanFacts): void {
    const entry = this.entry()
    const time = clampTime(facts.endTime ?? entry.time)
    if (span.type === 'node') {
      span.marks = append(span.marks, { side: 'end', time })
      if (span.endEventId !== undefined && time < (span.endTime ?? time)) return
      span.summary = preview(facts.output, SUMMARY_LENGTH) ?? span.summary
    }
    const failed = facts.failed || (span.status === 'error' && span.type !== 'node')
    span.status = failed ? 'error' : 'completed'
    span.error = failed ? (errorMessage(facts.error) ?? span.error) : undefined
    span.endTime = time
    span.endEventId = entry.id
    if (facts.startTime !== undefined) span.startTime ??= clampTime(facts.startTime)
  }

  /** Ends every running span, because the session is over. An end that arrives later still replaces this one. */
  abandon(time: number): void {
    for (const span of this.running) {
      span.status = 'aborted'
      span.endTime = Math.max(time, span.startTime ?? time)
      this.changed(span)
    }
  }

  /** Takes a span's ids from an event. A generated id comes from the span's start, or its first event until then. */
  identify(span: Span, ref: SpanRef, side: Side): void {
    const naming = span.id === '' || (side === 'start' && span.startEventId === undefined)
    const declaring = span.spanId === undefined && ref.spanId !== undefined
    span.spanId ??= ref.spanId
    span.parentId ??= ref.parentId ?? this.index.caller(ref)?.id
    span.nodeId = naming ? (ref.nodeId ?? span.nodeId) : (span.nodeId ?? ref.nodeId)
    span.callId ??= ref.callId
    span.commandId ??= ref.commandId
    span.name = naming ? (asName(ref.name) ?? span.name) : (span.name ?? asName(ref.name))
    if (naming) span.stepIndex = this.entry().stepIndex
    if (naming || declaring) this.index.rename(span, span.spanId ?? generatedId(span))
    this.links.place(span)
  }

  /** Takes everything from an event but the span's ids, times and status. */
  annotate(span: Span, facts: SpanFacts): void {
    span.provider = asName(facts.provider) ?? span.provider
    span.model = asName(facts.model) ?? span.model
    span.price = facts.price ?? span.price
    span.mcpServer = asName(facts.mcpServer) ?? span.mcpServer
    if (facts.firstTokenTime !== undefined) span.firstTokenTime = clampTime(facts.firstTokenTime)
    if (facts.replayed) span.replayed = true
    if (facts.denied) span.denied = true
    if (facts.declined) span.declined = true
    if (facts.usage) span.usage = facts.usage
    if (facts.usage || facts.model !== undefined) this.links.noteUsage(span)
    const content = this.contentOf(span)
    if (content) {
      content.input = facts.input ?? content.input
      content.output = facts.output ?? content.output
      if (facts.details) content.details = { ...content.details, ...defined(facts.details) }
    }
    this.changed(span)
  }

  /** A span's content, with the current event noted in it. Undefined in a fold that keeps none. */
  contentOf(span: Span): SpanContent | undefined {
    this.events.note(span.index)
    if (!this.keepsContent) return undefined
    span.content ??= (span.type === 'node' && this.takeEarly(span.nodeId ?? '')) || { eventIds: [] }
    return this.noted(span.content)
  }

  /** The content of a node, which need not have started yet. */
  contentOfNode(nodeId: string | undefined): SpanContent | undefined {
    const node = nodeId === undefined ? this.index.root : this.index.nodes.get(nodeId)
    if (node) return this.contentOf(node)
    this.events.note(`node ${nodeId}`)
    if (!this.keepsContent || nodeId === undefined) return undefined
    const content = this.early.get(nodeId) ?? { eventIds: [] }
    this.early.set(nodeId, content)
    return this.noted(content)
  }

  private takeEarly(nodeId: string): SpanContent | undefined {
    const content = this.early.get(nodeId)
    this.early.delete(nodeId)
    return content
  }

  private noted(content: SpanContent): SpanContent {
    const { id } = this.entry()
    if (content.eventIds.at(-1) !== id) content.eventIds.push(id)
    return content
  }

  private changed(span: Span): void {
    if (span.type === 'job') return
    span.changedAt = this.entry().position
    if (span.status === 'running') this.running.add(span)
    else this.running.delete(span)
    this.totals.update(span)
  }
}

/** Adds to a list that may not exist yet. */
export function append<T>(list: T[] | undefined, item: T): T[] {
  if (!list) return [item]
  list.push(item)
  return list
}
