export type { RunDetails, Traced, TraceOptions } from '../whole-run/whole-runs.js'
export { traceAgent } from './trace-agent.js'
