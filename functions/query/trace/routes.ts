import type { Hono } from 'hono'
import type { MonitorEvent } from '../../../shared/model/events/event.js'
import { buildTrace } from '../../../shared/model/trace/build-trace.js'
import { flatten } from '../../../shared/model/trace/flatten.js'
import { toLogEntry } from '../../../shared/model/trace/log-entry.js'
import { sessionOverview, sessionProgress } from '../../../shared/model/trace/overview.js'
import { SessionFold } from '../../../shared/model/trace/session-fold.js'
import { spendByRow } from '../../../shared/model/trace/spend.js'
import { treeJson } from '../../../shared/model/trace/tree-json.js'
import { getCosts, getJob, getJobState, getTrace } from '../../../shared/protocol/routes/traces.js'
import type { Dependencies } from '../../../shared/server/function.js'
import type { AppEnv } from '../../../shared/server/http/env.js'
import { mount } from '../../../shared/server/http/mount.js'
import { inChunks, listJson, sendJson } from '../../../shared/server/http/send-json.js'
import { contentFold, lightFold, openEvents, timelineJson } from '../read-session.js'

type Pages = AsyncIterable<MonitorEvent[]>

async function* traceJson(pages: Pages, fold: SessionFold): AsyncGenerator<string> {
  yield `{"job_id":${JSON.stringify(fold.sessionId)},"timeline":`
  yield* timelineJson(pages, fold)
  const { node_durations, execution_tree, steps } = buildTrace(fold)
  yield ',"node_durations":'
  yield* inChunks(listJson(node_durations))
  yield ',"execution_tree":'
  yield* inChunks(treeJson(execution_tree))
  yield ',"steps":'
  yield* inChunks(listJson(steps))
  yield '}'
}

/**
 * How many events there are up to a step: through the last one whose payload gives that `step_index`, or failing that
 * through the last one at or before it. A payload's own index wins over a position, as it does in the tree.
 */
async function eventsThrough(pages: Pages, stepIndex: number): Promise<number> {
  let position = 0
  let declared: number | undefined
  let earlier = 0
  for await (const page of pages) {
    for (const event of page) {
      const step = toLogEntry(event, ++position)
      if (step.stepIndex <= stepIndex) earlier = position
      if (step.stepIndex === stepIndex && step.data.step_index !== undefined) declared = position
    }
  }
  return declared ?? earlier
}

async function* stateJson(pages: Pages, id: string, goal: string, eventLimit?: number): AsyncGenerator<string> {
  const fold = new SessionFold(id)
  yield `{"job_id":${JSON.stringify(id)},"goal":${JSON.stringify(goal)},"read_only":true,"timeline":`
  yield* timelineJson(pages, fold, eventLimit)
  yield `,"current_state":${JSON.stringify(sessionProgress(fold))}}`
}

/** Serves a session's status, its trace, the cost of each span, and its state at any step. */
export function mountTrace(app: Hono<AppEnv>, deps: Dependencies): void {
  mount(app, getJob, async ({ params, session }) => sessionOverview(await lightFold(deps, await session(params.id))))

  mount(app, getTrace, async ({ c, params, session }) => {
    const key = await session(params.id)
    return sendJson(c, traceJson(await openEvents(deps, key), contentFold(deps, key)))
  })

  mount(app, getJobState, async ({ c, params, query: { step_index }, session }) => {
    const key = await session(params.id)
    const { goal } = sessionOverview(await lightFold(deps, key))
    const eventLimit =
      step_index === undefined ? undefined : await eventsThrough(deps.history.readUnexpanded(key), step_index)
    return sendJson(c, stateJson(await openEvents(deps, key), key.sessionId, goal, eventLimit))
  })

  mount(app, getCosts, async ({ params, session }) => {
    const spend = spendByRow(flatten(await lightFold(deps, await session(params.id))))
    return { spans: Array.from(spend, ([row, spent]) => ({ span_id: row.span.id, ...spent })).reverse() }
  })
}
