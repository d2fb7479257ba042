import type { SessionState, Vocabulary } from '../session-state.js'
import { NAMES } from './attribute-names.js'
import { firstOf } from './attribute-values.js'
import { Outline } from './outline.js'
import { inputOf, lastWords, outputOf } from './span-content.js'
import { factsOf, refOf } from './span-facts.js'
import { OTLP_SPAN } from './span-payload.js'
import { viewSpan } from './span-view.js'

const outlines = new WeakMap<SessionState, Outline>()

/** The OTLP vocabulary: each event is one whole span. */
export const otlpVocabulary: Vocabulary = {
  [OTLP_SPAN](entry, state) {
    const span = viewSpan(entry)
    if (!span) return
    const ref = refOf(span)
    const facts = factsOf(span)
    if (state.keepsContent) {
      facts.input = inputOf(span)
      facts.details = { description: firstOf(span.attributes, NAMES.toolDescription) }
    }
    // A node's result is also its summary, which every fold keeps.
    if (ref.type === 'node') facts.output = lastWords(outputOf(span), 'assistant') ?? outputOf(span)
    else if (state.keepsContent) facts.output = outputOf(span)
    state.record(ref, facts)

    const outline = outlines.get(state) ?? new Outline(state.keepsContent)
    outlines.set(state, outline)
    state.profile.describe(outline.add(span, facts.failed === true))
    state.lifecycle.infer(outline.status)
  },
}
