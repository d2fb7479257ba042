import type { Hono } from 'hono'
import { getSession, listDeadLetters, listEvents } from '../../shared/protocol/routes/events.js'
import type { Dependencies } from '../../shared/server/function.js'
import type { AppEnv } from '../../shared/server/http/env.js'
import { sessionNotFound } from '../../shared/server/http/error-response.js'
import { mount } from '../../shared/server/http/mount.js'
import { selectDeadLetters } from '../../shared/server/store/dead-letters.js'

/** A page ends early once its JSON is this long, so that large events do not make an answer of gigabytes. */
const PAGE_LENGTH = 32 * 1024 * 1024

/** Serves one session, its events, and the dead letters. */
export function mountSessions(app: Hono<AppEnv>, { folds, history, db }: Dependencies): void {
  mount(app, getSession, async ({ params, session }) => {
    const fold = await folds.get(await session(params.id))
    if (!fold) throw sessionNotFound(params.id)
    return fold.session(Date.now())
  })

  mount(app, listEvents, async ({ c, params, query: { after, limit }, session }) => {
    const key = await session(params.id)
    if (after !== undefined) await history.checkIssued(after, 'after')
    const texts: string[] = []
    let length = 0
    let lastId: string | null = null
    let nextCursor: string | null = null
    reading: for await (const page of history.read(key, { after, pageSize: limit + 1 })) {
      for (const event of page) {
        if (texts.length === limit || length >= PAGE_LENGTH) {
          nextCursor = lastId
          break reading
        }
        const json = JSON.stringify(event)
        texts.push(json)
        length += json.length
        lastId = event.id
      }
    }
    if (texts.length === 0 && (after === undefined || !(await history.exists(key)))) throw sessionNotFound(params.id)
    const body = `{"events":[${texts.join(',')}],"nextCursor":${JSON.stringify(nextCursor)}}`
    return c.body(body, 200, { 'Content-Type': 'application/json' })
  })

  mount(app, listDeadLetters, async ({ project, query: { cursor, limit } }) => {
    const rows = await selectDeadLetters(db, project, { cursor, limit: limit + 1 })
    const deadLetters = rows.slice(0, limit).map((row) => ({ ...row, receivedAt: row.receivedAt.toISOString() }))
    return { deadLetters, nextCursor: (rows.length > limit && deadLetters.at(-1)?.id) || null }
  })
}
