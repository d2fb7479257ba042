import { randomUUID } from 'node:crypto'
import type { Context, Hono } from 'hono'
import {
  type ChatRequest,
  type ChatTurn,
  cancelChat,
  chat,
  chatRequestSchema,
  getChatConversation,
  listChatApps,
  streamChat,
  streamChatByGet,
} from '../../shared/protocol/routes/chat.js'
import { CHAT_JOB } from '../../shared/protocol/routes/chat-turns.js'
import type { Dependencies } from '../../shared/server/function.js'
import type { AppEnv, Principal } from '../../shared/server/http/env.js'
import { requireRoom } from '../../shared/server/http/hold-connection.js'
import { mount } from '../../shared/server/http/mount.js'
import { validate } from '../../shared/server/http/validate.js'
import { workQueue } from '../../shared/server/jobs/work-queue.js'
import { callerName } from '../../shared/server/rpc/rpc-server.js'
import { answerTurn } from './answer-turn.js'
import { checkStarter } from './check-starter.js'
import { selectChatApps } from './store/chat-apps.js'
import { selectLatestTurns, selectParkedTurn, type TurnSummary } from './store/select-turns.js'
import { resumeTurn, streamTurn } from './stream-turn.js'
import type { Turns } from './turns.js'

const LISTED_APPS = 200

function toChatTurn({ messageId, sessionId, app, message, createdAt, status, ending }: TurnSummary): ChatTurn {
  return {
    messageId,
    taskId: status === 'queued' ? undefined : sessionId,
    app: app ?? undefined,
    message: message ?? undefined,
    timestamp: createdAt.toISOString(),
    status: status === 'ending' ? 'ended' : status,
    ending: ending ?? undefined,
  }
}

/** The routes that a chat front end calls. */
export function serveUsers(app: Hono<AppEnv>, deps: Dependencies, turns: Turns): void {
  const { db } = deps

  async function start(principal: Principal, { sessionId, ...request }: ChatRequest): Promise<TurnSummary> {
    const key = { project: principal.project, conversationId: sessionId }
    const earlier = (await selectParkedTurn(db, key)) ?? (await selectLatestTurns(db, key, 1))[0]
    const { app = earlier?.app, userId = earlier?.userId, messageId = randomUUID() } = request
    return turns.dispatch({ ...request, ...key, app, userId, messageId, sentBy: callerName(principal) })
  }

  async function stream(c: Context<AppEnv>, principal: Principal, input: Partial<ChatRequest>): Promise<Response> {
    const lastEventId = c.req.header('last-event-id')
    if (lastEventId) return resumeTurn(c, deps, turns, principal.project, lastEventId)
    if (c.req.raw.method === 'HEAD') return c.body(null)
    const byGet = c.req.method === 'GET'
    if (byGet) checkStarter(c)
    requireRoom(c)
    const turn = await start(principal, validate(chatRequestSchema, input, byGet ? 'parameter' : 'field'))
    return streamTurn(c, deps, turns, turn)
  }

  mount(app, streamChat, ({ c, principal, body }) => stream(c, principal, body))
  mount(app, streamChatByGet, ({ c, principal, query }) => stream(c, principal, query))

  mount(app, chat, async ({ c, principal, body }) => {
    const { signal } = c.req.raw
    const turn = await start(principal, body)
    try {
      return await answerTurn(deps, turns, turn, signal)
    } finally {
      // Without an id of its own, a caller that has left can never ask for this answer again.
      const abandoned = signal.aborted && body.messageId === undefined && !deps.draining.aborted
      if (abandoned) await turns.cancel(turn, 'client_disconnected')
    }
  })

  mount(app, cancelChat, async ({ project, body: { sessionId, messageId } }) => ({
    cancelled: await turns.cancel({ project, conversationId: sessionId, messageId }, 'user_cancelled'),
  }))

  mount(app, listChatApps, async ({ project }) => {
    const names = (await selectChatApps(db, project, LISTED_APPS)).sort()
    const connected = await Promise.all(names.map((name) => workQueue(deps).serves(project, name, CHAT_JOB, 0)))
    return { apps: names.filter((_, index) => connected[index]).map((name) => ({ name })) }
  })

  mount(app, getChatConversation, async ({ project, params: { id }, query: { limit } }) => ({
    sessionId: id,
    turns: (await selectLatestTurns(db, { project, conversationId: id }, limit)).map(toChatTurn),
  }))
}
