import type { SessionState, Vocabulary } from '../session-state.js'
import type { Span } from '../span.js'
import { append } from '../spans.js'
import { NAMES } from './attribute-names.js'
import { firstOf } from './attribute-values.js'
import type { Reading, SpanView } from './emitters/emitter.js'
import { type LoggedCall, LoggedMessages } from './logged-messages.js'
import { Outline } from './outline.js'
import { inputOf, lastWords, outputOf } from './span-content.js'
import { factsOf, refOf } from './span-facts.js'
import { OTLP_LOG, OTLP_SPAN } from './span-payload.js'
import { viewSpan } from './span-view.js'
import { Twins } from './twins.js'

/** What a trace's events say only together. Any of them may arrive first. */
interface Joins {
  outline: Outline
  twins: Twins
  logs: LoggedMessages
  /** The spans whose content is on a parent that has not arrived, by its id. */
  waiting: Map<string, { child: Span; read: NonNullable<Reading['fromParent']> }[]>
}

const traces = new WeakMap<SessionState, Joins>()

function joinsOf(state: SessionState): Joins {
  let joins = traces.get(state)
  if (!joins) {
    const { keepsContent, spans } = state
    const [outline, logs] = [new Outline(), new LoggedMessages(keepsContent)]
    joins = { outline, logs, twins: new Twins(spans.links), waiting: new Map() }
    traces.set(state, joins)
  }
  return joins
}

function joinParent({ spanId, parentId, fromParent }: SpanView, span: Span, state: SessionState): void {
  const { waiting } = joinsOf(state)
  const { spans } = state
  if (fromParent && parentId !== undefined) {
    const parent = spans.links.parentOf(span)?.content
    if (parent) spans.annotate(span, fromParent(parent))
    else waiting.set(parentId, append(waiting.get(parentId), { child: span, read: fromParent }))
  }
  for (const { child, read } of waiting.get(spanId) ?? []) if (span.content) spans.annotate(child, read(span.content))
  waiting.delete(spanId)
}

function joinLogs(call: LoggedCall | undefined, { spans }: SessionState): void {
  const span = call && spans.index.byId.get(call.spanId)
  if (!span) return
  const [input, output] = [call.input, call.output].map(({ messages }) => (messages.length > 0 ? messages : undefined))
  spans.annotate(span, { input, output })
}

/** The OTLP vocabulary: each event is one whole span, or one log record with messages of a span. */
export const otlpVocabulary: Vocabulary = {
  [OTLP_SPAN](entry, state) {
    const view = viewSpan(entry)
    if (!view) return
    const { outline, twins, logs } = joinsOf(state)
    const ref = refOf(view)
    const facts = factsOf(view)
    // Every fold compares a tool's arguments and result with those of the call before.
    if (state.keepsContent || ref.type === 'tool') {
      facts.input = inputOf(view)
      facts.details = { description: firstOf(view.attributes, NAMES.toolDescription) }
    }
    // A node's result is also its summary, which every fold keeps.
    if (state.keepsContent || ref.type === 'node' || ref.type === 'tool') facts.output = outputOf(view)
    if (ref.type === 'node') facts.output = lastWords(facts.output, 'assistant') ?? facts.output
    const span = state.record(ref, facts)
    twins.add(view, span)
    if (state.keepsContent) {
      joinParent(view, span, state)
      joinLogs(logs.calls.get(view.spanId), state)
    }
    state.profile.describe(outline.add(view, facts.failed === true))
    state.lifecycle.infer(outline.status)
  },

  [OTLP_LOG]({ data }, state) {
    const { outline, logs } = joinsOf(state)
    const call = logs.add(data)
    if (!call) return
    state.spans.events.note(`span ${call.spanId}`)
    if (state.keepsContent) joinLogs(call, state)
    state.profile.describe(outline.addLogged(call, call === logs.first))
  },
}
