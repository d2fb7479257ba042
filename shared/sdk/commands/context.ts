import { AsyncLocalStorage } from 'node:async_hooks'
import type { RecordedCommand } from '../../model/snapshot/recording.js'
import type { CoreScope, CoreTask, Gate, Offline } from '../api/core.js'
import type { Channel } from '../delivery/channel.js'
import type { TaskState } from '../state/task-state.js'
import type { WriteLog } from '../state/write-log.js'
import type { Allowance } from '../stop/allowance.js'
import type { Wiring } from '../wiring.js'
import type { Ledger } from './ledger.js'
import type { RunningCommands } from './running-commands.js'

/** A command that is about to run live. */
export interface LiveCommand {
  readonly scope: CommandScope
  readonly spec: { kind: string; name: string }
  readonly parent?: OuterCommand
  checkNotStopped(): void
}

/** What a command needs of its task's budget and pauses. */
export interface CommandBrakes {
  readonly allowance?: Allowance
  /** Undefined if the command may run at once, as nearly all do. The promise rejects if the run stops. */
  admit(command: LiveCommand): Promise<void> | undefined
  /** Counts the tokens of a model call that has ended. */
  settle(command: LiveCommand, usage: unknown, answered: boolean): void
}

/** What a command needs of its task. */
export interface CommandTask extends CoreTask {
  readonly wiring: Wiring
  readonly channel: Channel
  readonly state: TaskState
  /** Only in a restored task. */
  readonly ledger?: Ledger
  readonly running: RunningCommands
  readonly setup: { gate: Gate; gatesAll: boolean; offline?: Offline }
  readonly brakes: CommandBrakes
  durable: boolean
  /** Notes that a command was refused because the task has stopped. */
  refused(): void
}

/** What a command needs of the node or task that calls it. */
export interface CommandScope extends CoreScope {
  readonly task: CommandTask
  readonly agentId?: string
  /** Tells this attempt at a node, or this process's part in a task, from any other. */
  readonly runId: string
  readonly log?: WriteLog
  /** While a resumed node repeats what the session already shows, it sends nothing. */
  catchingUp: boolean
  /** How many times this was asked about `key` before. */
  occurrence(key: string): number
}

/** A command as the calls inside it see it. */
export interface OuterCommand {
  readonly id: string
  readonly spec: { kind: string; readOnly?: boolean }
  readonly parent?: OuterCommand
  readonly record?: RecordedCommand
  readonly log?: WriteLog
  /** Set when a call inside it was stopped: whatever it returns after that is not its real result. */
  interrupted: boolean
  /** How many calls inside it wait at the gate. */
  waiting: number
  /** Whether it counts among the task's running commands. */
  readonly active: boolean
}

/** Where the running code is: in which node or task, and in which command. */
export interface Frame {
  scope: CommandScope
  command?: OuterCommand
  outer?: Frame
}

/** One store for all tracers, because each store makes every promise in the process a little slower. */
const frames = new AsyncLocalStorage<Frame>()

export function inFrame<Result>(scope: CommandScope, command: OuterCommand | undefined, run: () => Result): Result {
  return frames.run({ scope, command, outer: frames.getStore() }, run)
}

/** The innermost frame, whichever tracer it belongs to. */
export function innermostFrame(): Frame | undefined {
  return frames.getStore()
}

/** The innermost frame of a task, or of any task of a tracer. */
export function frameOf(owner: CommandTask | Wiring): Frame | undefined {
  let frame = frames.getStore()
  while (frame && frame.scope.task !== owner && frame.scope.task.wiring !== owner) frame = frame.outer
  return frame
}

/** Marks a resumed node as having reached new work, and with it the nodes that it runs in. */
export function caughtUp(scope: CommandScope): void {
  scope.catchingUp = false
  for (let frame = frames.getStore(); frame; frame = frame.outer) {
    if (frame.scope.task === scope.task) frame.scope.catchingUp = false
  }
}
