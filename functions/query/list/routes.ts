import type { Hono } from 'hono'
import { getFilterValues, listSessions } from '../../../shared/protocol/routes/find.js'
import type { Dependencies } from '../../../shared/server/function.js'
import type { AppEnv } from '../../../shared/server/http/env.js'
import { mount } from '../../../shared/server/http/mount.js'
import { selectFilterValues } from './filter-values.js'
import { listSessionPage } from './list-sessions.js'

/** Serves the list of sessions, and the values that its filters can take. */
export function mountList(app: Hono<AppEnv>, { db, settings: { staleAfterMs } }: Dependencies): void {
  mount(app, listSessions, ({ project, principal: { viewer }, query: { cursor, limit, sort, ...filter } }) =>
    listSessionPage(db, { project, viewer, filter, staleAfterMs }, { cursor, limit, sort }),
  )
  mount(app, getFilterValues, ({ project }) => selectFilterValues(db, project))
}
