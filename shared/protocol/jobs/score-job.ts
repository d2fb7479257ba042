import { z } from 'zod'
import { sessionIdSchema } from '../../model/events/message.js'
import type { SpanStatus, SpanType } from '../../model/trace/span.js'
import { newScoreSchema } from '../routes/scores.js'

/** Each scorer is a kind of job of its own, so only a worker that has it is ever offered one. */
export const scoreJobKind = (scorer: string): string => `score:${scorer}`

/** The `environment` of every run that is recorded inside a scorer. Such a run is never scored. */
export const SCORER_ENVIRONMENT = 'tracewire.scorer'

/** One step of a run, as a scorer sees it. */
export interface ScoredStep {
  spanId: string
  parentId: string
  type: SpanType
  /** The tool, the model or the node. */
  name: string
  status: SpanStatus | 'denied'
  /** For a model call, only the messages that the call before it did not have. */
  input?: unknown
  output?: unknown
  error?: string
  durationMs?: number
}

/** A finished run, as a scorer sees it. */
export interface ScoredRun {
  sessionId: string
  status: 'completed' | 'error' | 'aborted'
  agentName?: string
  input: unknown
  output: unknown
  /** The dataset item's, in an experiment. */
  expected?: unknown
  /** Depth first, in order of time. */
  steps: ScoredStep[]
}

export interface ScoreJob {
  version: 1
  run: ScoredRun
}

export const verdictSchema = z
  .object({
    value: newScoreSchema.shape.value,
    label: newScoreSchema.shape.label,
    comment: newScoreSchema.shape.comment,
  })
  .refine(({ value, label }) => value !== undefined || label !== undefined, 'needs a value or a label')
export type Verdict = z.infer<typeof verdictSchema>

/** A scorer that throws completes its job too, so that the calls which it made are still linked. */
export const scoreResultSchema = z.intersection(
  z.object({ traceIds: z.array(sessionIdSchema) }),
  z.union([
    z.object({ verdict: verdictSchema }),
    z.object({ error: z.object({ code: z.string(), message: z.string() }) }),
  ]),
)
export type ScoreResult = z.infer<typeof scoreResultSchema>
