import type { Hono } from 'hono'
import { getScoreStats, getStats } from '../../../shared/protocol/routes/find.js'
import type { Dependencies } from '../../../shared/server/function.js'
import type { AppEnv } from '../../../shared/server/http/env.js'
import { mount } from '../../../shared/server/http/mount.js'
import { selectScoreStats } from './select-score-stats.js'
import { selectStats } from './select-stats.js'

/** Serves totals over the sessions that match a filter. */
export function mountStats(app: Hono<AppEnv>, { db, settings: { staleAfterMs } }: Dependencies): void {
  mount(app, getStats, async ({ project, principal: { viewer }, query: { groupBy, interval, limit, ...filter } }) => ({
    groupBy,
    ...(await selectStats(db, { project, viewer, filter, staleAfterMs }, { groupBy, interval, limit })),
  }))
  mount(app, getScoreStats, ({ project, query: { interval, ...filter } }) =>
    selectScoreStats(db, { project, filter, staleAfterMs }, interval),
  )
}
