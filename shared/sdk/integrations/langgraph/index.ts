export { type TraceGraphOptions, traceGraph } from './trace-graph.js'
