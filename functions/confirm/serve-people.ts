import type { Hono } from 'hono'
import { decideConfirmation, getConfirmation, listConfirmations } from '../../shared/protocol/routes/confirmations.js'
import { expireOverdue } from '../../shared/server/confirmations/change-confirmations.js'
import type { ConfirmationBook } from '../../shared/server/confirmations/confirmation-book.js'
import { approves } from '../../shared/server/confirmations/reply.js'
import { selectConfirmations } from '../../shared/server/confirmations/select-confirmations.js'
import { toConfirmation } from '../../shared/server/confirmations/to-confirmation.js'
import type { Dependencies } from '../../shared/server/function.js'
import type { AppEnv } from '../../shared/server/http/env.js'
import { mount } from '../../shared/server/http/mount.js'
import { longPoll } from '../../shared/server/rpc/long-poll.js'
import { callerName } from '../../shared/server/rpc/rpc-server.js'
import { decisionConflict } from './conflicts.js'

const MAX_WAIT_SECONDS = 300

/** Reading and deciding. */
export function servePeople(app: Hono<AppEnv>, deps: Dependencies, book: ConfirmationBook): void {
  mount(app, listConfirmations, async ({ project, query }) => {
    await book.changed(await expireOverdue(deps.db, { project }))
    const rows = await selectConfirmations(deps.db, project, { ...query, limit: query.limit + 1 })
    const page = rows.slice(0, query.limit)
    const nextCursor = rows.length > page.length ? String(page.at(-1)?.position) : null
    return { confirmations: page.map(toConfirmation), nextCursor }
  })

  mount(app, getConfirmation, async ({ c, project, params: { id }, query: { wait = 0 } }) => {
    const row = await longPoll(
      deps,
      { project, name: id },
      {
        ms: Math.min(wait, MAX_WAIT_SECONDS) * 1000,
        signal: c.req.raw.signal,
        read: () => book.read({ project, id }),
        done: ({ status }) => status !== 'pending',
      },
    )
    return toConfirmation(row)
  })

  mount(app, decideConfirmation, async ({ project, principal, params: { id }, body: { approved, reason, reply } }) => {
    const decision = { approved: approved ?? approves(reply ?? ''), reason: reason ?? reply }
    const { row, won } = await book.decide({ project, id }, { ...decision, decidedBy: callerName(principal) })
    if (!won) throw decisionConflict(row)
    return toConfirmation(row)
  })
}
