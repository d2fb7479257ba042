import { expect } from 'vitest'
import { SpanFold } from '../../../functions/query/steps/span-fold.js'
import { flatten } from '../../../shared/model/trace/flatten.js'
import { foldEvents } from '../../shared/model/otlp/fold-spans.js'

const shown = ({ input, output, text, thinking, reasoning } = {}) => ({ input, output, text, thinking, reasoning })

/** Each span's content, folded from its own events, is what a fold of the whole session gives it. */
export function expectSameStepByStep(events) {
  const light = foldEvents(events, false)
  const alone = flatten(light).map(({ span }) => {
    const part = new SpanFold(light, span)
    for (const event of events) if (part.wants(event)) part.apply(event)
    return [span.id, shown(part.content)]
  })
  expect(alone).toEqual(flatten(foldEvents(events)).map(({ span }) => [span.id, shown(span.content)]))
}
