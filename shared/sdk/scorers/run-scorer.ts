import { inspect } from 'node:util'
import { isRecord } from '../../model/snapshot/snapshot.js'
import type { Job } from '../../protocol/jobs/job.js'
import { type ScoreJob, type ScoreResult, type Verdict, verdictSchema } from '../../protocol/jobs/score-job.js'
import { MAX_COMMENT_LENGTH } from '../../protocol/routes/scores.js'
import { LATE, within } from '../../runtime/waiting.js'
import type { Core } from '../api/core.js'
import type { ScorerFunction } from '../api/scorer.js'
import { SdkError } from '../sdk-error.js'
import { describeError } from '../serialise/describe-error.js'
import { type Scoring, scoring } from './scoring-context.js'

const MAX_LINKED_TRACES = 100

export interface Scorer {
  name: string
  score: ScorerFunction
  sampleRate: number
  timeoutMs: number
}

function toVerdict(core: Core, returned: unknown): Verdict {
  const { value, label, comment } = isRecord(returned)
    ? returned
    : { value: returned, label: undefined, comment: undefined }
  const { data } = verdictSchema.safeParse({
    value: typeof value === 'boolean' ? Number(value) : value,
    label: core.sanitise(label ?? undefined),
    comment: typeof comment === 'string' ? redacted(core, comment) : undefined,
  })
  if (data) return data
  const shown = inspect(returned, { depth: 1 }).slice(0, 200)
  throw new SdkError(
    'invalid_score',
    `The scorer returned ${shown}, not a number, a boolean or { value, label, comment }.`,
  )
}

const redacted = (core: Core, text: string): string => String(core.sanitise(text)).slice(0, MAX_COMMENT_LENGTH)

/** Does one job of a scorer. */
export async function runScorer(core: Core, scorer: Scorer, job: Job, cancelled: AbortSignal): Promise<ScoreResult> {
  const { version, run } = job.payload as ScoreJob
  if (version !== 1) throw new SdkError('worker_outdated', "The server's jobs are newer than this SDK. Update the SDK.")
  const context: Scoring = { scorer: scorer.name, scoredSessionId: run.sessionId, tasks: [] }
  const traceIds = (): string[] => context.tasks.slice(0, MAX_LINKED_TRACES).map(({ taskId }) => taskId)
  const timeout = new AbortController()
  const signal = AbortSignal.any([cancelled, timeout.signal])
  try {
    const returned = await within(
      scorer.timeoutMs,
      scoring.run(context, async () => scorer.score(run, { signal })),
    )
    if (returned === LATE) timeout.abort(new SdkError('timeout', `The scorer took more than ${scorer.timeoutMs} ms.`))
    timeout.signal.throwIfAborted()
    return { traceIds: traceIds(), verdict: toVerdict(core, returned) }
  } catch (error) {
    const code = error instanceof SdkError ? error.code : 'scorer_failed'
    return { traceIds: traceIds(), error: { code, message: redacted(core, describeError(error).message) } }
  }
}
