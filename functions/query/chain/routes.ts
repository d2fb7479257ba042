import type { Hono } from 'hono'
import { getChain } from '../../../shared/protocol/routes/traces.js'
import type { Dependencies } from '../../../shared/server/function.js'
import { DistinctMessages } from '../../../shared/server/history/distinct-messages.js'
import type { AppEnv } from '../../../shared/server/http/env.js'
import { mount } from '../../../shared/server/http/mount.js'
import { contentFold, openEvents } from '../read-session.js'
import { buildChain } from './build-chain.js'
import { chainReport } from './chain-report.js'

/** Serves a session as one record, or as a report for a person. */
export function mountChain(app: Hono<AppEnv>, deps: Dependencies): void {
  mount(app, getChain, async ({ c, params, query, session }) => {
    const key = await session(params.id)
    const fold = contentFold(deps, key)
    const messages = new DistinctMessages()
    for await (const page of await openEvents(deps, key)) messages.apply(fold, page)
    const chain = buildChain(fold, { stackTraces: deps.settings.mode === 'development' })
    return query.format === 'text' ? c.text(chainReport(chain)) : chain
  })
}
