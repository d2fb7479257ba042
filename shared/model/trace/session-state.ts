import type { Prices } from './cost.js'
import { errorCode, errorMessage, type Failure, Failures, type Witness } from './failures.js'
import { asObject, type Fields } from './fields.js'
import { Lifecycle } from './lifecycle.js'
import type { LogEntry } from './log-entry.js'
import { Profile } from './profile.js'
import { Repeats } from './repeats.js'
import { labelOf, type Span, type SpanFacts, type SpanRef } from './span.js'
import type { Side } from './span-index.js'
import { Spans } from './spans.js'
import { isStopCode } from './stops.js'

/** Says what one type of event does to a session. Payloads are untrusted: read them with the functions of `fields.ts`. */
export type Reader = (entry: LogEntry, state: SessionState) => void

/** A vocabulary's readers, by event type. */
export type Vocabulary = Record<string, Reader>

/** Everything known of one session, and the verbs with which readers change it. */
export class SessionState {
  /** The event being read. */
  entry: LogEntry = { id: '', type: '', data: {}, time: 0, position: 0, stepIndex: 0 }
  /** The earliest and the latest time that an event or a span has reported. */
  firstTime = Number.POSITIVE_INFINITY
  lastTime = 0
  readonly spans: Spans
  readonly profile: Profile
  readonly lifecycle = new Lifecycle()
  readonly failures = new Failures()
  readonly repeats = new Repeats()
  /** The `routing`, `billing`, `phase` and `environment` events, in a fold with content. */
  readonly reports: LogEntry[] = []
  /** The node that each agent last started. */
  readonly agentNodes = new Map<string, string>()
  /** Set once the session is known to be a chat turn. */
  chat?: { iteration?: string; cutShort?: boolean }

  constructor(
    prices: Prices,
    readonly keepsContent: boolean,
  ) {
    this.spans = new Spans(prices, keepsContent, () => this.entry)
    this.profile = new Profile(keepsContent, () => this.entry, this.spans.events)
  }

  /** A span starts. */
  open(ref: SpanRef, facts: SpanFacts = {}): Span {
    const span = this.locate(ref, 'start')
    this.spans.start(span, facts)
    this.repeats.start(span, facts)
    return this.finishWrite(span, facts)
  }

  /** A span ends, before or after its start has been read. */
  close(ref: SpanRef, facts: SpanFacts = {}): Span {
    return this.end(this.locate(ref, 'end'), facts)
  }

  /** A whole span in one event, with `startTime` and `endTime` among its facts. */
  record(ref: SpanRef, facts: SpanFacts): Span {
    const span = this.locate(ref, 'start')
    this.spans.start(span, facts)
    return this.end(span, facts)
  }

  /** A piece of a model's answer or of its thinking. */
  stream(ref: SpanRef, kind: 'text' | 'thinking', piece: string): void {
    let span = this.spans.index.find(ref, 'middle')
    if (span?.firstTokenTime === undefined) {
      span = this.finishWrite(this.locate(ref, 'middle'), { firstTokenTime: this.entry.time })
    }
    const content = this.spans.contentOf(span)
    if (content) content[kind] = (content[kind] ?? '') + piece
  }

  /** A command is emitted or committed. It is one span with the call it wraps, and the call's own events win. */
  command(ref: SpanRef, side: 'start' | 'end', facts: SpanFacts): void {
    const { spans, entry } = this
    const known = spans.index.findCommand(ref, side)
    const span = known ?? spans.index.create(ref.type)
    if (!known) span.commandOnly = true
    spans.identify(span, span.commandOnly ? ref : { type: ref.type, commandId: ref.commandId }, 'middle')
    if (side === 'start') span.startTime ??= entry.time
    else if (span.endEventId === undefined && !this.isCutOff(facts)) {
      span.status = facts.failed ? 'error' : 'completed'
      span.endTime = entry.time
      span.error = errorMessage(facts.error)
      if (facts.failed && span.commandOnly) this.failSpan(span, facts.error)
    }
    const { input, output } = span.content ?? {}
    const { replayed, denied } = facts
    const own = { input: input ?? facts.input, output: output ?? facts.output, replayed, denied }
    this.finishWrite(span, span.commandOnly ? { ...facts, ...own } : own)
  }

  /** Something went wrong. `details` is kept only in a fold with content. */
  fail(witness: Witness, told: Pick<Failure, 'message' | 'code' | 'phase' | 'type' | 'span'>, details?: Fields): void {
    const { id: eventId, time, position: changedAt } = this.entry
    this.failures.add(witness, { ...told, eventId, time, changedAt, details: this.keepsContent ? details : undefined })
  }

  /** Widens the session to include a time. */
  noteTime(time: number | undefined): void {
    if (time === undefined) return
    if (time < this.firstTime) this.firstTime = time
    if (time > this.lastTime) this.lastTime = time
  }

  private locate(ref: SpanRef, side: Side): Span {
    const span = this.spans.index.find(ref, side) ?? this.spans.index.create(ref.type)
    if (span.commandOnly) span.commandOnly = false
    this.spans.identify(span, ref, side)
    return span
  }

  private end(span: Span, facts: SpanFacts): Span {
    const failedBefore = span.status === 'error' && span.endEventId !== undefined
    const cutOff = this.isCutOff(facts)
    const isFirstEnd = span.endEventId === undefined
    this.spans.end(span, facts)
    if (cutOff) Object.assign(span, { status: 'aborted', error: undefined })
    this.finishWrite(span, facts)
    if (isFirstEnd) this.repeats.end(span, facts)
    if (facts.failed && !failedBefore && !cutOff) this.failSpan(span, facts.error)
    return span
  }

  /** Aborting a run makes its open calls throw. That is the abort itself, not a failure. */
  private isCutOff({ failed, error }: SpanFacts): boolean {
    if (failed !== true) return false
    const { status, stops } = this.lifecycle
    const { name, code } = asObject(error) ?? {}
    if (isStopCode(code) && name === 'TracewireError') return true
    return (status === 'aborted' || stops.requested) && name === 'AbortError'
  }

  private finishWrite(span: Span, facts: SpanFacts): Span {
    this.spans.annotate(span, facts)
    this.spans.index.remember(span)
    this.noteTime(span.startTime)
    this.noteTime(span.endTime)
    return span
  }

  private failSpan(span: Span, error: unknown): void {
    const told = { message: errorMessage(error) ?? `${labelOf(span)} failed`, code: errorCode(error), span }
    const details = asObject(error)
    if (span.type === 'llm') this.fail('call', { ...told, phase: 'MODEL_CALL', type: 'MODEL' }, details)
    else if (span.type === 'tool') this.fail('call', { ...told, phase: 'TOOL_EXECUTION', type: 'TECHNICAL' }, details)
    else this.fail('span', { ...told, phase: span.type === 'plan' ? 'PLANNING' : 'EXECUTION' }, details)
  }
}
