import type { Hono } from 'hono'
import { flatten } from '../../../shared/model/trace/flatten.js'
import { spendByRow } from '../../../shared/model/trace/spend.js'
import { getFilterValues, getStats, listSessions } from '../../../shared/protocol/routes/find.js'
import { getChain, getCosts } from '../../../shared/protocol/routes/traces.js'
import type { Dependencies } from '../../../shared/server/function.js'
import type { AppEnv } from '../../../shared/server/http/env.js'
import { mount } from '../../../shared/server/http/mount.js'
import { buildChain } from '../chain/build-chain.js'
import { chainReport } from '../chain/chain-report.js'
import { selectFilterValues } from '../list/filter-values.js'
import { listSessionPage } from '../list/list-sessions.js'
import { selectStats } from '../stats/select-stats.js'
import { contentFold, lightFold, openEvents } from './read-session.js'
import { mountJobs } from './trace-routes.js'

/** Serves what happened in a run and what it cost, and the routes that find runs. */
export function mountExplain(app: Hono<AppEnv>, deps: Dependencies): void {
  const { db, settings } = deps
  const { staleAfterMs } = settings
  mountJobs(app, deps)

  mount(app, getChain, async ({ c, params, query, session }) => {
    const key = await session(params.id)
    const fold = contentFold(deps, key)
    for await (const page of await openEvents(deps, key)) for (const event of page) fold.apply(event)
    const chain = buildChain(fold, { stackTraces: settings.mode === 'development' })
    return query.format === 'text' ? c.text(chainReport(chain)) : chain
  })

  mount(app, getCosts, async ({ params, session }) => {
    const spend = spendByRow(flatten(await lightFold(deps, await session(params.id))))
    return { spans: Array.from(spend, ([row, spent]) => ({ span_id: row.span.id, ...spent })).reverse() }
  })

  mount(app, listSessions, ({ project, principal: { viewer }, query: { cursor, limit, ...filter } }) =>
    listSessionPage(db, { project, viewer, filter, staleAfterMs }, { cursor, limit }),
  )

  mount(app, getStats, async ({ project, principal: { viewer }, query: { groupBy, interval, limit, ...filter } }) => ({
    groupBy,
    ...(await selectStats(db, { project, viewer, filter, staleAfterMs }, { groupBy, interval, limit })),
  }))

  mount(app, getFilterValues, ({ project }) => selectFilterValues(db, project))
}
