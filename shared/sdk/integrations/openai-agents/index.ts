export type { RunDetails, Traced } from '../whole-run/whole-runs.js'
export { type TraceRunnerOptions, traceRunner } from './trace-runner.js'
