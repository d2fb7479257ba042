import type { Level } from '../../model/events/event.js'
import type { CommandOptions, Denial, ModelCall, ModelRequest, ReturnsDenial, ToolRequest } from './calls.js'
import type { Budget } from './options.js'
import type { BillingReport, EnvironmentReport, ErrorReport, RoutingReport, SessionDetails } from './reports.js'

export type Awaitable<Value> = Value | PromiseLike<Value>

/** What a task and its nodes can both do. */
export interface Scope {
  readonly taskId: string
  /** The task's input. */
  readonly input: unknown
  /** The task's state, shared by its nodes. It is in every snapshot, and a replay restores what commands wrote. */
  readonly variables: Map<string, unknown>
  /** The task's messages, shared by its nodes and in every snapshot. Add to it with `push`. */
  readonly conversation: unknown[]
  /** What each finished node returned, by node id. */
  readonly results: ReadonlyMap<string, unknown>
  /** Aborts when the run is stopped or has ended. Give it to work that is safe to cut short. */
  readonly signal: AbortSignal

  /** Calls a tool as a command. */
  tool<Result>(request: ToolRequest & ReturnsDenial, run: () => Awaitable<Result>): Promise<Result | Denial>
  tool<Result>(request: ToolRequest, run: () => Awaitable<Result>): Promise<Result>
  /** Calls a model as a command. */
  model<Result, Request extends ModelRequest>(
    request: Request,
    run: (call: ModelCall<Request>) => Awaitable<Result>,
  ): Promise<Result>
  /** Runs any other side effect as a command, or anything whose value must be the same in a replay. */
  command<Result>(name: string, input: unknown, run: () => Awaitable<Result>, options?: CommandOptions): Promise<Result>

  /** Times `run`, sync or async, and returns what it returns. */
  phase<Result>(name: string, run: () => Result): Result
  /** Records a phase that was timed elsewhere. */
  phase(name: string, durationMs: number): void
  prompt(role: 'system' | 'user', text: string): void
  reasoning(text: string): void
  routing(report: RoutingReport): void
  billing(report: BillingReport): void
  /** Records the environment. This process's instance id, thread and memory are filled in. */
  environment(report?: EnvironmentReport): void
  /** Records an error that the task survives. */
  error(error: unknown, report?: ErrorReport): void
  /** Records a message of any type. */
  emit(type: string, payload?: object, options?: { level?: Level }): void
}

/** One step of a task. */
export interface TaskNode extends Scope {
  readonly nodeId: string
}

export interface NodeOptions {
  /** The nodes whose results this one needs. */
  dependsOn?: readonly string[]
  /** Shown in the trace. Default: the node's id. */
  name?: string
}

export interface TaskOptions extends Omit<SessionDetails, 'output'> {
  /** Default: a random UUID. */
  taskId?: string
  /** Over the tracer's, field by field. */
  budget?: Budget
  /** The variables to start with. */
  variables?: Record<string, unknown>
  /** The conversation to start with. */
  conversation?: unknown[]
}

/** One run of an agent: a session. */
export interface Task extends Scope {
  /** Takes a snapshot and runs a node. Without `dependsOn`, it follows the nodes that have finished. */
  node<Result>(nodeId: string, run: (node: TaskNode) => Awaitable<Result>, options?: NodeOptions): Promise<Result>
  /** Adds details to the session. */
  describe(details: SessionDetails): void
  complete(output?: unknown): void
  fail(error: unknown): void
  abort(reason?: string): void
}
