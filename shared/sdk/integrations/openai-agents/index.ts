export type { RunDetails } from '../whole-run/whole-runs.js'
export { type TracedRunner, type TraceRunnerOptions, traceRunner } from './trace-runner.js'
