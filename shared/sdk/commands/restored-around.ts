import { type CommandTask, innermostFrame } from './context.js'

/**
 * The restored task whose code is running, through any tasks that it has started since, while that code may be
 * repeating itself. A resumed run repeats only until it has caught up.
 */
export function restoredAround(): CommandTask | undefined {
  for (let frame = innermostFrame(); frame; frame = frame.outer) {
    const { scope, command } = frame
    // A command with side effects runs only if it is allowed, and its record covers what it calls.
    if (command && command.spec.kind !== 'llm' && !command.spec.readOnly) return undefined
    if (scope.task.ledger) return scope.task.mode === 'replay' || scope.catchingUp ? scope.task : undefined
  }
  return undefined
}

/** The replay of a file, if the running code is anywhere inside one. Nothing in there may reach a server. */
export function offlineAround(): CommandTask['setup']['offline'] {
  for (let frame = innermostFrame(); frame; frame = frame.outer) {
    if (frame.scope.task.setup.offline) return frame.scope.task.setup.offline
  }
  return undefined
}
