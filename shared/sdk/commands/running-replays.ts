import type { CommandTask } from './context.js'

/** Of all tracers, since a call with no async context belongs to none. */
const running = new Set<CommandTask>()
let startsOwnTasks = false

export function noteOwnTask(): void {
  startsOwnTasks = true
}

/** Counts a replay as running until its signal aborts, which its end does. */
export function noteReplay(task: CommandTask): void {
  if (task.signal.aborted) return
  running.add(task)
  task.signal.addEventListener('abort', () => running.delete(task), { once: true })
}

/**
 * The replay that a tool call with no async context is put down to. In a test, and in a process that only replays,
 * nothing else can have made it. Elsewhere it may be real work, which tracing must not stop, so the replays say so.
 */
export function replayOfStrayCall(name: string): CommandTask | undefined {
  const replays = [...running]
  const certain = startsOwnTasks ? replays.findLast((task) => task.setup.offline) : replays.at(-1)
  for (const task of certain ? [] : replays) {
    const cause = 'If the replayed code made that call after losing its async context, its side effect was repeated.'
    task.ledger?.notes.warn(`"${name}" ran outside any task while this replay was running. ${cause}`)
  }
  return certain
}
