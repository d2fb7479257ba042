import { z } from 'zod'
import { scoreJobKind } from '../../protocol/jobs/score-job.js'
import { sampleRateSchema, scorerNameSchema } from '../../protocol/routes/scorers.js'
import type { Core } from '../api/core.js'
import type { ScorerFunction, ScorerOptions } from '../api/scorer.js'
import { announce } from '../rpc/announce.js'
import { SdkError } from '../sdk-error.js'
import { runScorer, type Scorer } from './run-scorer.js'

const scorerSchema = z.strictObject({
  name: scorerNameSchema,
  score: z.custom<ScorerFunction>((score) => typeof score === 'function', 'must be a function'),
  sampleRate: sampleRateSchema.default(1),
  timeoutMs: z.int32().positive().default(120_000),
})

/** A tracer's scorers. */
export class Scorers {
  readonly #byName = new Map<string, { scorer: Scorer; announced?: Promise<void> }>()

  add(name: string, score: ScorerFunction, options: ScorerOptions = {}): void {
    const { data: scorer, error } = scorerSchema.safeParse({ ...options, name, score })
    if (error) throw new SdkError('invalid_options', `Bad scorer: ${z.prettifyError(error)}`)
    this.#byName.set(scorer.name, { scorer })
  }

  /** Takes the jobs of every scorer added so far. */
  serve(core: Core): void {
    for (const entry of this.#byName.values()) {
      if (entry.announced) continue
      const { scorer } = entry
      const { name, sampleRate } = scorer
      core.worker.handle(scoreJobKind(name), (job, { signal }) => runScorer(core, scorer, job, signal))
      entry.announced = announce(core.rpc, 'scorer-announce', { name, sampleRate }, core.closed)
      entry.announced.catch(core.report)
    }
  }

  /** Resolves once the server knows of those that are served. */
  announced(): Promise<unknown> {
    return Promise.all([...this.#byName.values()].map(({ announced }) => announced))
  }
}
