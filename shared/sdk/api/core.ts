import type { Level } from '../../model/events/event.js'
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
import type { ToolRequest } from './calls.js'
import type {
  IntegrationScope,
  IntegrationTask,
  IntegrationTaskOptions,
  IntegrationToolRequest,
  NodeRunner,
} from './integration.js'
import type { ScorerFunction, ScorerOptions } from './scorer.js'
import type { Awaitable } from './task.js'

/** The inside of a tracer. Nothing in this file is public. */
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
  addRunner(runner: CoreRunner): void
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
  /** Tells the user of a fault in tracing. Never throws. */
  report(error: unknown): void
}

export interface CoreTaskOptions extends IntegrationTaskOptions {
  /** Record whatever the sample rate. */
  record?: boolean
  /** Replaces the tracer's gate, and is asked about every tool, risky or not. */
  gate?: Gate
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

export interface CoreRunner extends NodeRunner {
  /** Set if a snapshot with only this name and an input is enough to run these nodes in order. */
  startable?: { name: string; nodeIds: string[] }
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

export interface CoreToolRequest<Result = unknown> extends IntegrationToolRequest<Result> {
  /** Send only the command's two events, under this id: the caller sends the span in another vocabulary. */
  spanId?: string
}

/** A task or a node, with what only the SDK may use. */
export interface CoreScope extends IntegrationScope {
  readonly task: CoreTask
  tool<Result>(request: CoreToolRequest<Result>, run: () => Awaitable<Result>): Promise<Result>
  emit(type: string, payload?: object, options?: { level?: Level; id?: string; ts?: number }): void
}

/** A task, with what only the SDK may use. */
export interface CoreTask extends IntegrationTask, CoreScope {
  readonly task: CoreTask
  tool: CoreScope['tool']
  emit: CoreScope['emit']
  /** In a restored task, the recorded calls of its nodes that nothing has asked for. */
  readonly unusedRecords: readonly RecordedCommand[]
  /** With `suspend` the task is being handed over: its open nodes stay open and it sends no final status. */
  stop(reason: Error, options?: { suspend?: boolean }): void
  /** Resolves once Tracewire has everything sent so far, else rejects with the code `not_acknowledged`. */
  acknowledged(): Promise<void>
  /** The state now, as a replay would read it. */
  capture(): Snapshot
  /** Sends a snapshot message with `payload` spread in. Parts that this session already has are not sent again. */
  sendSnapshot(snapshot: Snapshot, payload: { nodeIds: string[] } & Record<string, unknown>): void
}
