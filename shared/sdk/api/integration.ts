import type { SessionStatus } from '../../model/events/event.js'
import type { ModelReport, ModelRequest, ToolRequest } from './calls.js'
import type { SessionDetails } from './reports.js'
import type { Awaitable, NodeOptions, Scope, Task, TaskOptions } from './task.js'

/** The side of a tracer that an integration uses. */
export interface Integration {
  /** Opens a task and sends its first status. */
  startTask(options: IntegrationTaskOptions): IntegrationTask
  /** The node or task in whose async context the caller runs. */
  current(): IntegrationScope | undefined
  /** Whether the calling code is the request of a model call that is being recorded already. */
  inModelCall(): boolean
  /** Makes this process a worker for the runs that `runner` accepts. With `agent`, it attaches the runner too. */
  addRunner(runner: NodeRunner, agent?: object): void
  /** Says how `replayRecording` replays `agent`, the object that the user holds. It keeps neither alive. */
  attachRunner(runner: NodeRunner, agent: object): void
  /** Hides a model's API key wherever it turns up in text, unless it is a short word such as `not-needed`. */
  addSecret(secret: string | undefined): void
  /** Tells the user of a fault in tracing. Never throws. */
  report(error: unknown): void
}

export interface IntegrationTaskOptions extends TaskOptions {
  /** The first status. Default `running`; `false` sends none, for a session that is open already. */
  status?: SessionStatus | false
  /** Goes in snapshots, for `NodeRunner.accepts`. */
  framework?: string
  /** Goes in snapshots as `name`. Default: `agentName`. */
  runner?: string
}

/** What a snapshot says of the run that took it. */
export interface RunOrigin {
  framework?: string
  name?: string
  /** What `bind` gave, in its recorded form. */
  workflow?: unknown
  state?: unknown
}

/** Runs the nodes of one framework in a restored task, through `task.node` or `task.startNode` as in a first run. */
export interface NodeRunner {
  accepts(origin: RunOrigin, nodeId: string): boolean
  /** Runs one node. Afterwards `task.results` has its result. */
  runNode(task: IntegrationTask, nodeId: string): Promise<unknown>
  /** Runs every node that is not in `task.results`, and sends the final status. */
  resume(task: IntegrationTask): Promise<unknown>
}

/** What a model call uses in place of the agent's own. */
export interface ReplayEdits {
  systemPrompt?: string
  model?: string
}

/** One call of a framework's tool. */
export interface IntegrationToolRequest<Result = unknown> extends ToolRequest {
  /** What else the result depends on. A replay compares it beside `args`. */
  match?: unknown
  /** Puts a denial or a `toolResults` value in the form that the framework expects of a result. */
  adapt?(value: unknown): Result
  /** The error in a result that reports a failure instead of throwing, if any. */
  failure?(result: Result): string | undefined
}

export interface IntegrationModelRequest extends ModelRequest {
  /** The span to hang the call under, such as `plan`. */
  parentSpanId?: string
}

/** A model call that goes to the model. End it once, with `complete` or `fail`. */
export interface LiveModelCall<Result> {
  injected: false
  /** Make the request inside this, so that a client with `tracer.fetch` does not record it again. */
  enter<Value>(run: () => Value): Value
  delta(text: string, kind?: 'text' | 'thinking'): void
  /** `result` is what a replay gets back. */
  complete(result: Result, report?: ModelReport): Promise<void>
  fail(error: unknown, report?: ModelReport): Promise<void>
}

/** A model call that has begun. */
export type OpenModelCall<Result> = { injected: true; result: Result } | LiveModelCall<Result>

/** A task or a node: what a call belongs to. */
export interface IntegrationScope extends Scope {
  readonly task: IntegrationTask
  readonly nodeId?: string
  /** Runs a function with this scope as `current()`. */
  enter<Result>(run: () => Result): Result
  tool<Result>(request: IntegrationToolRequest<Result>, run: () => Awaitable<Result>): Promise<Result>
  /** For streams. Rejects with an injected failure. Unlike `model`, it leaves applying `task.edits` to the caller. */
  beginModel<Result>(request: IntegrationModelRequest): Promise<OpenModelCall<Result>>
}

/** A node that has started. End it once, with `run`, `complete` or `fail`. */
export interface IntegrationNode extends IntegrationScope {
  readonly nodeId: string
  /** Enters the node, runs its code, and calls `complete` or `fail`. */
  run<Result>(run: (node: IntegrationNode) => Awaitable<Result>): Promise<Result>
  /** Records the result and the state after the node. Throws `task.stopped`, if set, instead. */
  complete(result: unknown): void
  fail(error: unknown): void
}

export interface IntegrationNodeOptions extends NodeOptions {
  /** Default: the node's id. */
  agentId?: string
  /** Further fields of the `agent_start` event. */
  details?: object
}

/** A framework's own state, to be read in place of the task's. */
export interface StateBinding {
  /** Watched from now on, so that writes are put down to the command and node that made them. */
  variables?: Map<string, unknown>
  conversation?(): unknown[]
  workflow?(): unknown
  /** Anything else that the runner needs. It comes back as `task.restored.state`. */
  state?(): unknown
}

/** One run: a first one, a replay or a resumed run. */
export interface IntegrationTask extends IntegrationScope, Task {
  readonly mode: 'record' | 'replay' | 'resume'
  /** Read it anew for each model call: in a replay `from` a call, it is empty until that call. */
  readonly edits: ReplayEdits
  /** In a restored task, beside `input`, `variables`, `conversation` and `results`. */
  readonly restored?: Omit<RunOrigin, 'framework'>
  /** Why no further command may run. A runner that swallows errors must check it. */
  readonly stopped?: Error
  /** Whether it has stopped so that another process can go on with it. Its open calls must then be left open. */
  readonly suspended: boolean
  tool: IntegrationScope['tool']
  bind(state: StateBinding): void
  /** Sends a graph that holds only ids and names. It is not redacted, since a replay finds its way by it. */
  declare(agentTree: object): void
  /** Takes the snapshot and sends `agent_start`. Sends no `workflow` event: that is the integration's. */
  startNode(nodeId: string, options?: IntegrationNodeOptions): IntegrationNode
  /** Sends a status. After a final one, further final ones are ignored until the task is reopened. */
  status(status: SessionStatus, details?: SessionDetails & Record<string, unknown>): void
  /** From now on every command throws `reason`, and so does the end of every node, whatever the user's code catches. */
  stop(reason: Error): void
  /** Adds a line to a replay's `warnings`, such as for a tool that ran at the provider. Elsewhere it does nothing. */
  warn(warning: string): void
  /** Resolves when no tool or command of this task is running, not counting those that wait for an approval. */
  drain(): Promise<void>
}
