import type { Level, SessionStatus } from '../../model/events/event.js'
import type { NodeEdits } from '../../model/replay/events.js'
import type { RecordedCommand, Recording } from '../../model/snapshot/recording.js'
import type { Snapshot } from '../../model/snapshot/snapshot.js'
import type { ReplayJob } from '../../protocol/jobs/replay-job.js'
import type { Call } from '../commands/decision.js'
import type { ReplayNotes } from '../commands/replay-notes.js'
import type { Outbox } from '../delivery/outbox.js'
import type { RpcClient } from '../rpc/rpc-client.js'
import type { Redactor } from '../serialise/redactor.js'
import type { Worker } from '../worker/job-handler.js'
import type { ModelReport, ModelRequest, ToolRequest } from './calls.js'
import type { SessionDetails } from './reports.js'
import type { ScorerFunction, ScorerOptions } from './scorer.js'
import type { Awaitable, NodeOptions, Scope, Task, TaskOptions } from './task.js'

/** The inside of a tracer. Of this file, only what `integration.ts` exports is public. */
export interface Core {
  readonly app: string
  readonly rpc: RpcClient
  readonly timeoutMs: number
  readonly worker: Worker
  readonly redactor: Redactor
  /** Aborts when `shutdown` is called, before anything is flushed. */
  readonly closed: AbortSignal
  /** Opens a task and sends its first status. */
  startTask(options: CoreTaskOptions): CoreTask
  /** The node or task in whose async context the caller runs. */
  current(): CoreScope | undefined
  /** Makes this process a worker that replays and resumes the nodes that `runner` accepts. */
  addRunner(runner: NodeRunner): void
  /** Makes this process a worker for a scorer. */
  addScorer(name: string, score: ScorerFunction, options?: ScorerOptions): void
  /** The runner for a node. Throws an error with the code `node_not_served` if there is none. */
  runnerFor(snapshot: Snapshot, nodeId: string): NodeRunner
  /** The agents that can be started from an input, each with its nodes in an order in which they can run. */
  agents(): Map<string, string[]>
  /** A task that starts from a snapshot and injects recorded commands. It sends nothing by itself. */
  restoreTask(options: RestoreOptions): CoreTask
  /** A JSON copy of a value as it would be sent: redacted and safe to serialise. */
  sanitise(value: unknown): unknown
  /** Hides a known credential, such as a model's API key, wherever it turns up in text. */
  addSecret(secret: string | undefined): void
  /** Tells the user of a fault in tracing. Never throws. */
  report(error: unknown): void
}

export interface CoreTaskOptions extends TaskOptions {
  /** The first status. Default `running`; `false` sends none, for a session that is open already. */
  status?: SessionStatus | false
  /** Goes in snapshots, for `NodeRunner.accepts`. */
  framework?: string
  /** Goes in snapshots as `name`. Default: `agentName`. */
  runner?: string
  /** Record whatever the sample rate. */
  record?: boolean
  /** Record whatever the sample rate, and make every command durable. */
  durable?: boolean
  /** Replaces the tracer's gate, and is asked about every tool, risky or not. */
  gate?: Gate
}

/** What a model call uses in place of the agent's own. */
export interface ReplayEdits {
  systemPrompt?: string
  model?: string
}

/** What decides whether a call of a replayed node is injected or run. */
export interface ReplayRules
  extends Omit<NodeEdits, 'nodeId'>,
    Pick<ReplayJob, 'toolResults' | 'fresh' | 'allowTools' | 'rerunTools' | 'strict' | 'from' | 'justRan'> {
  /** The ids of the records that count as this call although their input differs. */
  equivalents?(call: Call): string[]
}

/** Stands in for the server, for a task and for every task that its code starts. */
export interface Offline {
  outbox: Outbox
  gate: Gate
}

export interface RestoreOptions {
  /**
   * `replay`: a new session. Injected commands are sent as `replayed`, and a new side effect stops the task.
   * It sends no status and takes no snapshots: its driver does both.
   * `resume`: the same session. What is recorded is injected and not sent again, and new calls run.
   */
  mode: 'replay' | 'resume'
  taskId: string
  snapshot: Snapshot
  recording: Recording
  rules?: ReplayRules
  notes?: ReplayNotes
  gate?: Gate
  offline?: Offline
  /** The run's own budget, as it was recorded. */
  budget?: unknown
  /** Stops the task when it aborts. */
  signal?: AbortSignal
}

/** Runs the nodes of one framework in a restored task, through `task.node` or `task.startNode` as in a first run. */
export interface NodeRunner {
  /** Set if a snapshot with only this name and an input is enough to run these nodes in order. */
  startable?: { name: string; nodeIds: string[] }
  accepts(snapshot: Snapshot, nodeId: string): boolean
  /** Runs one node. Afterwards `task.results` has its result and `task.capture()` is the state after it. */
  runNode(task: CoreTask, nodeId: string): Promise<unknown>
  /** Runs every node that is not in `task.results`, and sends the final status. */
  resume(task: CoreTask): Promise<unknown>
}

/** A tool call that is about to run. Injected calls never reach the gate. */
export interface GateRequest {
  task: CoreTask
  nodeId?: string
  /** Unique in the session, and the same when another process resumes it. */
  callKey: string
  tool: ToolRequest
  risky: boolean
}

/** `approved` makes the command durable. `denied` runs nothing, and `result` is recorded as the tool's result. */
export type GateVerdict = ({ status: 'approved' | 'ungated' } | { status: 'denied'; result: unknown }) & {
  /** Awaited once, after the commit. `failed` also if the tool never started; undefined after a denial. */
  settle?(outcome: 'succeeded' | 'failed' | 'unknown' | undefined): Promise<void>
}

/** Asked before `command_emitted`. If it throws, the tool does not run and the caller gets the error. */
export type Gate = (request: GateRequest) => Promise<GateVerdict>

/** One call of a framework's tool. */
export interface CoreToolRequest<Result = unknown> extends ToolRequest {
  /** Send only the command's two events, under this id: the caller sends the span in another vocabulary. */
  spanId?: string
  /** What else the result depends on. A replay compares it beside `args`. */
  match?: unknown
  /** Puts a denial or a `toolResults` value in the form that the framework expects of a result. */
  adapt?(value: unknown): Result
  /** The error in a result that reports a failure instead of throwing, if any. */
  failure?(result: Result): string | undefined
}

export interface CoreModelRequest extends ModelRequest {
  /** The span to hang the call under, such as `plan`. */
  parentSpanId?: string
}

/** A model call that has begun. End it once, with `complete` or `fail`. */
export type OpenModelCall<Result> =
  | { injected: true; result: Result }
  | {
      injected: false
      /** Make the request inside this, so that a client with `tracer.fetch` does not record it again. */
      enter<Value>(run: () => Value): Value
      delta(text: string, kind?: 'text' | 'thinking'): void
      /** `result` is what a replay gets back. */
      complete(result: Result, report?: ModelReport): Promise<void>
      fail(error: unknown, report?: ModelReport): Promise<void>
    }

/** A task or a node: what a call belongs to. */
export interface CoreScope extends Scope {
  readonly task: CoreTask
  readonly nodeId?: string
  /** Runs a function with this scope as `core.current()`. */
  enter<Result>(run: () => Result): Result
  tool<Result>(request: CoreToolRequest<Result>, run: () => Awaitable<Result>): Promise<Result>
  /** For streams. Rejects with an injected failure. Unlike `model`, it leaves applying `task.edits` to the caller. */
  beginModel<Result>(request: CoreModelRequest): Promise<OpenModelCall<Result>>
  /** Never throws or waits. The payload is serialised and redacted at once. */
  emit(type: string, payload?: object, options?: { level?: Level; id?: string; ts?: number }): void
}

/** A node that has started. End it once, with `run`, `complete` or `fail`. */
export interface CoreNode extends CoreScope {
  readonly nodeId: string
  /** Enters the node, runs its code, and calls `complete` or `fail`. */
  run<Result>(run: (node: CoreNode) => Awaitable<Result>): Promise<Result>
  /** Records the result and the state after the node. Throws `task.stopped`, if set, instead. */
  complete(result: unknown): void
  fail(error: unknown): void
}

export interface CoreNodeOptions extends NodeOptions {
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
export interface CoreTask extends CoreScope, Task {
  readonly mode: 'record' | 'replay' | 'resume'
  /** Read it anew for each model call: in a replay `from` a call, it is empty until that call. */
  readonly edits: ReplayEdits
  /** In a restored task, the recorded calls of its nodes that nothing has asked for. */
  readonly unusedRecords: readonly RecordedCommand[]
  /** In a restored task, beside `input`, `variables`, `conversation` and `results`. */
  readonly restored?: { name?: string; workflow?: unknown; state?: unknown }
  /** Why no further command may run. A runner that swallows errors must check it. */
  readonly stopped?: Error
  readonly suspended: boolean
  /** Aborts on `stop` and on a final status. */
  readonly signal: AbortSignal
  tool: CoreScope['tool']
  emit: CoreScope['emit']
  bind(state: StateBinding): void
  /** Sends a graph that holds only ids and names. It is not redacted, since a replay finds its way by it. */
  declare(agentTree: object): void
  /** Takes the snapshot and sends `agent_start`. Sends no `workflow` event: that is the integration's. */
  startNode(nodeId: string, options?: CoreNodeOptions): CoreNode
  /** Sends a status. After a final one, further final ones are ignored until the task is reopened. */
  status(status: SessionStatus, details?: SessionDetails & Record<string, unknown>): void
  /**
   * From now on every command throws `reason`, and so does the end of every node, whatever the user's code catches.
   * With `suspend` the task is being handed over: its open nodes stay open and it sends no final status.
   */
  stop(reason: Error, options?: { suspend?: boolean }): void
  /** Adds a line to a replay's `warnings`, such as for a tool that ran at the provider. Elsewhere it does nothing. */
  warn(warning: string): void
  /** Resolves when no tool or command of this task is running, not counting those that wait at the gate. */
  drain(): Promise<void>
  /** Resolves once Tracewire has everything sent so far, else rejects with the code `not_acknowledged`. */
  acknowledged(): Promise<void>
  /** The state now, as a replay would read it. */
  capture(): Snapshot
  /** Sends a snapshot message with `payload` spread in. Parts that this session already has are not sent again. */
  sendSnapshot(snapshot: Snapshot, payload: { nodeIds: string[] } & Record<string, unknown>): void
}
