import { AsyncLocalStorage } from 'node:async_hooks'
import { SCORER_ENVIRONMENT } from '../../protocol/jobs/score-job.js'
import type { CoreTask, CoreTaskOptions } from '../api/core.js'

/** A scorer at work on one run. */
export interface Scoring {
  scorer: string
  scoredSessionId: string
  /** The tasks that were opened inside it. */
  tasks: CoreTask[]
}

export const scoring = new AsyncLocalStorage<Scoring>()

/** Marks a task that a scorer opens, by whatever way: else it would be scored in turn, without end. */
export function markIfScoring(options: CoreTaskOptions, start: (options: CoreTaskOptions) => CoreTask): CoreTask {
  const around = scoring.getStore()
  if (!around) return start(options)
  const { tasks, ...whose } = around
  const metadata = { ...options.metadata, ...whose }
  const task = start({ ...options, environment: SCORER_ENVIRONMENT, metadata, record: true })
  tasks.push(task)
  return task
}
