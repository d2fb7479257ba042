import type { IntegrationScope } from '../../integration.js'
import { dataIn } from './run-context.js'

/** The options of a run, as far as a record can hold them. */
export interface SavedOptions {
  data: Record<string, unknown>
  /** The names of the others. */
  missing: string[]
}

/** Callbacks such as `onFinish` are left out without a word: a replay must not call them. */
export function saveOptions(options: object): SavedOptions {
  const given = Object.entries(options).filter(([key, value]) => value !== undefined && !/^on[A-Z]/.test(key))
  const data = dataIn(given)
  return { data, missing: given.map(([key]) => key).filter((key) => !Object.hasOwn(data, key)) }
}

/** The options to run again with. A replay warns of those that neither the record nor the worker has. */
export function restoreOptions(
  { task }: IntegrationScope,
  { data, missing }: SavedOptions,
  ofWorker: object = {},
): object {
  for (const key of missing.filter((key) => !(key in ofWorker))) {
    task.warn(`The run's option "${key}" is not data, so the replay went without it. Give it in workerOptions.`)
  }
  return { ...ofWorker, ...data }
}
