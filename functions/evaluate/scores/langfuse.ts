import type { Hono } from 'hono'
import type { z } from 'zod'
import { readForeignScore } from '../../../shared/protocol/foreign-score.js'
import { langfuseScoreSchema, postLangfuseBatch, postLangfuseScore } from '../../../shared/protocol/routes/langfuse.js'
import type { NewScore } from '../../../shared/protocol/routes/scores.js'
import { TracewireError } from '../../../shared/runtime/errors.js'
import type { Dependencies } from '../../../shared/server/function.js'
import type { AppEnv } from '../../../shared/server/http/env.js'
import { mount } from '../../../shared/server/http/mount.js'
import { validate } from '../../../shared/server/http/validate.js'
import { callerName } from '../../../shared/server/rpc/rpc-server.js'
import { saveScore, saveScores } from '../../../shared/server/scores/save-scores.js'

const NOT_A_SCORE = 'Only score-create events are taken here. Send traces with a Langfuse SDK that uses OpenTelemetry.'

function fromLangfuse(sent: z.infer<typeof langfuseScoreSchema>, author: string): NewScore {
  const { value, dataType, comment, source } = sent
  const verdict =
    typeof value !== 'string'
      ? { value: Number(value) }
      : dataType === 'TEXT' || dataType === 'CORRECTION'
        ? { comment: [value, comment].filter(Boolean).join('\n\n') }
        : { label: value }
  const score = readForeignScore({
    id: sent.id || undefined,
    sessionId: sent.traceId,
    spanId: sent.observationId || undefined,
    name: sent.name,
    comment: comment ?? undefined,
    ...verdict,
    source: source === 'ANNOTATION' ? 'human' : source === 'EVAL' ? 'model' : 'code',
    author,
  })
  if ('error' in score) throw new TracewireError('invalid', 'invalid_field', `Bad score: ${score.error}.`)
  return score
}

/** Serves the routes to which Langfuse's clients send scores. */
export function mountLangfuseScores(app: Hono<AppEnv>, { db }: Dependencies): void {
  mount(app, postLangfuseScore, async ({ project, principal, body }) => {
    const { id } = await saveScore(db, project, fromLangfuse(body, callerName(principal)))
    return { id }
  })

  mount(app, postLangfuseBatch, async ({ project, principal, body: { batch } }) => {
    const answer: z.infer<typeof postLangfuseBatch.response> = { successes: [], errors: [] }
    const scores: NewScore[] = []
    for (const { id, type, body } of batch) {
      try {
        if (type !== 'score-create') throw new TracewireError('invalid', 'unsupported_event', NOT_A_SCORE)
        const sent = validate(langfuseScoreSchema, body, 'field')
        // The event's id stands in, so that a batch which is sent again adds nothing.
        scores.push(fromLangfuse({ ...sent, id: sent.id || id }, callerName(principal)))
        answer.successes.push({ id, status: 201 })
      } catch (error) {
        if (!(error instanceof TracewireError)) throw error
        answer.errors.push({ id, status: 400, message: error.message })
      }
    }
    await saveScores(db, project, scores)
    return answer
  })
}
