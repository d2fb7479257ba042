import { Counter } from 'prom-client'
import { reasonOf } from '../runtime/errors.js'
import type { Dependencies } from './function.js'

const METRIC = 'tracewire_task_failures_total'
const WARN_EVERY_MS = 60_000

/**
 * Gives the function that reports a failed pass of a periodic task. Each failure is counted. The warning comes at
 * most once a minute, with the number of failures since the last, because a task may fail every second for hours.
 */
export function failureReporter(
  { metrics, log, draining }: Pick<Dependencies, 'metrics' | 'log' | 'draining'>,
  task: string,
): (error: unknown) => void {
  const counter =
    (metrics.getSingleMetric(METRIC) as Counter | undefined) ??
    new Counter({ name: METRIC, help: 'Failed passes of a periodic task', labelNames: ['task'], registers: [metrics] })
  // Prometheus sees the first failure as an increase only if the series was there before.
  counter.inc({ task }, 0)
  let warnedAt = Number.NEGATIVE_INFINITY
  let failures = 0
  return (error) => {
    if (draining.aborted) return
    counter.inc({ task })
    failures++
    if (performance.now() - warnedAt < WARN_EVERY_MS) return
    log.warn({ task, failures, reason: reasonOf(error) }, 'a periodic task failed and will be tried again')
    warnedAt = performance.now()
    failures = 0
  }
}
