import { and, eq } from 'drizzle-orm'
import type { Hono } from 'hono'
import { deleteScore, listScores } from '../../../shared/protocol/routes/scores.js'
import { TracewireError } from '../../../shared/runtime/errors.js'
import type { Dependencies } from '../../../shared/server/function.js'
import type { AppEnv } from '../../../shared/server/http/env.js'
import { sessionNotFound } from '../../../shared/server/http/error-response.js'
import { mount } from '../../../shared/server/http/mount.js'
import type { RpcServer } from '../../../shared/server/rpc/rpc-server.js'
import { queueRuleChecks } from '../../../shared/server/rules/queue-checks.js'
import { saveScore } from '../../../shared/server/scores/save-scores.js'
import { selectScores } from '../../../shared/server/scores/select-scores.js'
import { visibleScores } from '../../../shared/server/scores/viewer-scores.js'
import { scores } from '../../../shared/server/store/schema/scores.js'
import { mountLangfuseScores } from './langfuse.js'
import { asViewerScore } from './viewer-score.js'

/** Giving, reading and deleting scores. */
export function serveScores(app: Hono<AppEnv>, rpc: RpcServer, deps: Dependencies): void {
  const { db, history } = deps

  rpc.serve('score-create', async (given, { project, caller, viewer }) => {
    const score = viewer ? await asViewerScore(deps, project, viewer, given) : { author: caller, ...given }
    return saveScore(db, project, score)
  })

  mountLangfuseScores(app, deps)

  mount(app, listScores, async ({ params, principal, session }) => {
    const key = await session(params.id)
    const found = visibleScores(principal, await selectScores(db, key))
    if (found.length === 0 && !(await history.exists(key))) throw sessionNotFound(params.id)
    return { scores: found }
  })

  mount(app, deleteScore, async ({ project, params: { id, scoreId } }) => {
    await db.transaction(async (tx) => {
      const { count } = await tx
        .delete(scores)
        .where(and(eq(scores.project, project), eq(scores.sessionId, id), eq(scores.id, scoreId)))
      if (count === 0) throw new TracewireError('not_found', 'score_not_found', 'That run has no score with this id.')
      await queueRuleChecks(tx, [{ project, sessionId: id }])
    })
  })
}
