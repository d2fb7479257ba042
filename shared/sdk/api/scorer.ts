import type { ScoredRun, Verdict } from '../../protocol/jobs/score-job.js'
import type { Awaitable } from './task.js'

export type { ScoredRun, ScoredStep, Verdict } from '../../protocol/jobs/score-job.js'

/** Scores one finished run. `true` counts as 1 and `false` as 0. A throw gives no score, and is shown as the reason. */
export type ScorerFunction = (
  run: ScoredRun,
  control: { signal: AbortSignal },
) => Awaitable<number | boolean | (Omit<Verdict, 'value'> & { value?: number | boolean })>

export interface ScorerOptions {
  /** The share of finished runs to score, from 0 to 1. With 0 it runs only on demand and in experiments. Default 1. */
  sampleRate?: number
  /** After this long on one run, its signal aborts and it has failed. Default 120,000. */
  timeoutMs?: number
}
