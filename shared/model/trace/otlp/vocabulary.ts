import type { Run, Vocabulary } from '../run.js'
import { NAMES } from './attribute-names.js'
import { firstOf } from './attribute-values.js'
import { Outline } from './outline.js'
import { inputOf, lastWords, outputOf } from './span-content.js'
import { factsOf, refOf } from './span-facts.js'
import { OTLP_SPAN } from './span-payload.js'
import { viewSpan } from './span-view.js'

const outlines = new WeakMap<Run, Outline>()

/** The OTLP vocabulary: each event is one whole span. */
export const otlpVocabulary: Vocabulary = {
  [OTLP_SPAN](step, run) {
    const span = viewSpan(step)
    if (!span) return
    const ref = refOf(span)
    const facts = factsOf(span)
    if (run.keepsContent) {
      facts.input = inputOf(span)
      facts.details = { description: firstOf(span.attributes, NAMES.toolDescription) }
    }
    // A node's result is also its summary, which every fold keeps.
    if (ref.type === 'node') facts.output = lastWords(outputOf(span), 'assistant') ?? outputOf(span)
    else if (run.keepsContent) facts.output = outputOf(span)
    run.record(ref, facts)

    const outline = outlines.get(run) ?? new Outline(run.keepsContent)
    outlines.set(run, outline)
    run.profile.describe(outline.add(span, facts.failed === true))
    run.lifecycle.infer(outline.status)
  },
}
