import type { IntegrationTask } from '../api/integration.js'
import type { Awaitable } from '../api/task.js'

/** Runs a function in a task, and ends the task as the function ends. */
export async function runTask<Result>(
  task: IntegrationTask,
  run: (task: IntegrationTask) => Awaitable<Result>,
): Promise<Result> {
  try {
    const result = await task.enter(() => run(task))
    if (task.stopped) throw task.stopped
    task.complete(result)
    return result
  } catch (error) {
    task.fail(task.stopped ?? error)
    throw task.stopped ?? error
  }
}
