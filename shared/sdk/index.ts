export type {
  CommandOptions,
  Denial,
  ModelCall,
  ModelReport,
  ModelRequest,
  ToolOptions,
  ToolRequest,
} from './api/calls.js'
export type {
  Budget,
  DeliveryReport,
  RedactRule,
  SnapshotOptions,
  TracerMessage,
  TracerOptions,
} from './api/options.js'
export type {
  BillingReport,
  EnvironmentReport,
  ErrorReport,
  McpDetails,
  Pricing,
  RoutingReport,
  SessionDetails,
  Usage,
} from './api/reports.js'
export type { ScoredRun, ScoredStep, ScorerFunction, ScorerOptions } from './api/scorer.js'
export type { ScoreReport } from './api/scores.js'
export type { NodeOptions, Scope, Task, TaskNode, TaskOptions } from './api/task.js'
export type {
  Agent,
  AgentFunction,
  AgentRun,
  EkoOptions,
  NodeDefinition,
  NodeFunction,
  RunOptions,
  ToolDefinition,
  Tracer,
} from './api/tracer.js'
export { createTracer } from './create-tracer.js'
export { type ModelJudgeOptions, modelJudge } from './scorers/model-judge.js'
export { wrap } from './wrap.js'
