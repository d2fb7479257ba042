import type { Hono } from 'hono'
import { flatten } from '../../../shared/model/trace/flatten.js'
import { spendByRow } from '../../../shared/model/trace/spend.js'
import { getOutline, getStep } from '../../../shared/protocol/routes/steps.js'
import { TracewireError } from '../../../shared/runtime/errors.js'
import type { Dependencies } from '../../../shared/server/function.js'
import type { AppEnv } from '../../../shared/server/http/env.js'
import { sessionNotFound } from '../../../shared/server/http/error-response.js'
import { mount } from '../../../shared/server/http/mount.js'
import { lightFold } from '../read-session.js'
import { toOutlineStep } from './outline-step.js'
import { readStep } from './read-step.js'

/** Serves a session's steps without content, and one step with it. */
export function mountSteps(app: Hono<AppEnv>, deps: Dependencies): void {
  const { folds, history } = deps
  mount(app, getOutline, async ({ params, query: { cursor, limit }, session }) => {
    const fold = await lightFold(deps, await session(params.id))
    const rows = flatten(fold)
    // A cursor names the last step given, since positions shift when a live run gains a step further up.
    const start = cursor === undefined ? 0 : rows.findIndex(({ span }) => span.index === Number(cursor)) + 1
    if (cursor !== undefined && start === 0) {
      throw new TracewireError('invalid', 'invalid_cursor', 'Bad parameter "cursor": not a nextCursor of this session.')
    }
    const page = rows.slice(start, start + limit)
    const spend = spendByRow(rows)
    return {
      steps: page.map((row) => toOutlineStep(fold, row, spend.get(row))),
      nextCursor: start + limit < rows.length ? String(page.at(-1)?.span.index) : null,
    }
  })

  mount(app, getStep, async ({ params, session }) => {
    const key = await session(params.id)
    const folded = await folds.getWithPools(key)
    if (!folded) throw sessionNotFound(params.id)
    const step = await readStep({ history, key, ...folded }, params.spanId)
    if (step) return step
    const message = `The session has no step ${JSON.stringify(params.spanId)}. Its outline lists the span ids.`
    throw new TracewireError('not_found', 'step_not_found', message)
  })
}
