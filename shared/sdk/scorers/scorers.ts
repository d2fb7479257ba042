import { setTimeout as sleep } from 'node:timers/promises'
import { z } from 'zod'
import { scoreJobKind } from '../../protocol/jobs/score-job.js'
import { sampleRateSchema, scorerNameSchema } from '../../protocol/routes/scorers.js'
import type { Core } from '../api/core.js'
import type { ScorerFunction, ScorerOptions } from '../api/scorer.js'
import { SdkError } from '../sdk-error.js'
import { runScorer, type Scorer } from './run-scorer.js'

const ANNOUNCE_RETRY_MS = 500

const scorerSchema = z.strictObject({
  name: scorerNameSchema,
  score: z.custom<ScorerFunction>((score) => typeof score === 'function', 'must be a function'),
  sampleRate: sampleRateSchema.default(1),
  timeoutMs: z.int32().positive().default(120_000),
})

/** Its retries do not hold the process, so a script that has finished still exits while Tracewire is away. */
async function announce({ rpc, closed: signal }: Core, { name, sampleRate }: Scorer): Promise<void> {
  while (!signal.aborted) {
    try {
      return void (await rpc.call('scorer-announce', { name, sampleRate }, { retryForMs: 0, signal }))
    } catch (error) {
      if (!signal.aborted && !(error instanceof SdkError && error.code === 'unreachable')) throw error
    }
    await sleep(ANNOUNCE_RETRY_MS, undefined, { ref: false })
  }
}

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
      core.worker.handle(scoreJobKind(scorer.name), (job, { signal }) => runScorer(core, scorer, job, signal))
      entry.announced = announce(core, scorer)
      entry.announced.catch(core.report)
    }
  }

  /** Resolves once the server knows of those that are served. */
  announced(): Promise<unknown> {
    return Promise.all([...this.#byName.values()].map(({ announced }) => announced))
  }
}
