import type { Hono } from 'hono'
import type { SessionKey } from '../../shared/model/events/session-key.js'
import { getSession, listDeadLetters, listEvents } from '../../shared/protocol/routes/events.js'
import type { Dependencies } from '../../shared/server/function.js'
import type { History } from '../../shared/server/history/history.js'
import type { AppEnv } from '../../shared/server/http/env.js'
import { sessionNotFound } from '../../shared/server/http/error-response.js'
import { mount } from '../../shared/server/http/mount.js'
import { sendJson } from '../../shared/server/http/send-json.js'
import { selectDeadLetters } from '../../shared/server/store/dead-letters.js'
import { lightFold } from './read-session.js'

/** A page ends early once its JSON is this long, so that large events do not make an answer of gigabytes. */
const PAGE_LENGTH = 32 * 1024 * 1024
/** A page up to this long is read whole before it is sent, so a failure gets a proper status. */
const PIECE_LENGTH = 1024 * 1024

async function* eventsJson(
  history: History,
  key: SessionKey,
  after: string | undefined,
  limit: number,
): AsyncGenerator<string> {
  let piece = '{"events":['
  let count = 0
  let length = 0
  let lastId: string | null = null
  let nextCursor: string | null = null
  reading: for await (const page of history.read(key, { after, pageSize: limit + 1 })) {
    for (const event of page) {
      if (count === limit || length >= PAGE_LENGTH) {
        nextCursor = lastId
        break reading
      }
      const json = JSON.stringify(event)
      piece += (count++ > 0 ? ',' : '') + json
      length += json.length
      lastId = event.id
      if (piece.length < PIECE_LENGTH) continue
      yield piece
      piece = ''
    }
  }
  if (count === 0 && (after === undefined || !(await history.exists(key)))) throw sessionNotFound(key.sessionId)
  yield `${piece}],"nextCursor":${JSON.stringify(nextCursor)}}`
}

/** Serves one session, its events, and the dead letters. */
export function mountSessions(app: Hono<AppEnv>, deps: Dependencies): void {
  const { history, db } = deps
  mount(app, getSession, async ({ params, session }) =>
    (await lightFold(deps, await session(params.id))).session(Date.now()),
  )

  mount(app, listEvents, async ({ c, params, query: { after, limit }, session }) => {
    const key = await session(params.id)
    if (after !== undefined) await history.checkIssued(after, 'after')
    return sendJson(c, eventsJson(history, key, after, limit))
  })

  mount(app, listDeadLetters, async ({ project, query: { cursor, limit } }) => {
    const rows = await selectDeadLetters(db, project, { cursor, limit: limit + 1 })
    const deadLetters = rows.slice(0, limit).map((row) => ({ ...row, receivedAt: row.receivedAt.toISOString() }))
    return { deadLetters, nextCursor: (rows.length > limit && deadLetters.at(-1)?.id) || null }
  })
}
