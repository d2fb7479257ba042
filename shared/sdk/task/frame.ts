import { AsyncLocalStorage } from 'node:async_hooks'
import type { Command } from '../commands/command.js'
import type { Wiring } from '../wiring.js'
import type { ScopeRecorder } from './scope-recorder.js'
import type { TaskRecorder } from './task-recorder.js'

/** Where the running code is: in which node or task, and in which command. */
export interface Frame {
  scope: ScopeRecorder
  command?: Command
  outer?: Frame
}

/** One store for all tracers, because each store makes every promise in the process a little slower. */
const frames = new AsyncLocalStorage<Frame>()

export function inFrame<Result>(scope: ScopeRecorder, command: Command | undefined, run: () => Result): Result {
  return frames.run({ scope, command, outer: frames.getStore() }, run)
}

/** The innermost frame, whichever tracer it belongs to. */
export function innermostFrame(): Frame | undefined {
  return frames.getStore()
}

/** The innermost frame of a task, or of any task of a tracer. */
export function frameOf(owner: TaskRecorder | Wiring): Frame | undefined {
  let frame = frames.getStore()
  while (frame && frame.scope.task !== owner && frame.scope.task.wiring !== owner) frame = frame.outer
  return frame
}
