import { expect } from 'vitest'
import { buildTrace } from '../../../../../shared/model/trace/build-trace.js'
import { expectSameStepByStep } from '../../../../functions/query/span-fold.js'
import { describeRun } from '../../../../samples/read-run.js'
import { WAYS } from '../../../../samples/ways.js'
import { newTraceId, otlpRequest, span } from '../../otlp/build-spans.js'
import { foldRequests, messagesOf, toEvents } from '../../otlp/fold-spans.js'

export const trace = newTraceId()
export const json = JSON.stringify

/** Span number `n` below span `parent`. The root, number 1, encloses the others. */
export const step = (n, parent, name, attributes, more = {}) =>
  span(trace, n, { parent, name, attributes, ...(n === 1 ? { from: 0, to: 99 } : {}), ...more })

/** The run that some requests make, once it is known to be the same in every way of sending them. */
export function runOfRequests(requests) {
  const [whole, ...others] = Object.values(WAYS).map((way) => {
    const fold = foldRequests(way(requests))
    expect(foldRequests(way(requests), false).session(0)).toEqual(fold.session(0))
    expectSameStepByStep(toEvents(way(requests).flatMap(messagesOf)))
    const run = describeRun(fold.session(0), buildTrace(fold).execution_tree)
    return { ...run, spans: run.spans.map(settled), calls: run.calls.map(settled) }
  })
  for (const other of others) expect(other).toEqual(whole)
  return whole
}

/** A span's index is its place in the order of arrival. */
const settled = ({ step_index, children, ...rest }) => rest

export const runOf = (spans, resource?) => runOfRequests([otlpRequest(spans, resource)])
