import { chatEvents } from '../../shared/protocol/chat-events.js'
import type { RpcAnswer, RpcInput } from '../../shared/protocol/rpc.js'
import type { Dependencies } from '../../shared/server/function.js'
import { holdMs } from '../../shared/server/rpc/long-poll.js'
import { requireFits } from '../../shared/server/rpc/require-fits.js'
import type { RpcContext, RpcServer } from '../../shared/server/rpc/rpc-server.js'
import { loadTurn, takeReply } from './load-turn.js'
import { beginTurn, touchTurn } from './store/change-turns.js'
import { upsertChatApp } from './store/chat-apps.js'
import { selectParkedTurn, selectTurn, type TurnSummary } from './store/select-turns.js'
import type { Turns } from './turns.js'

async function open(
  deps: Dependencies,
  turns: Turns,
  { id, holder, app, historyTasks }: RpcInput<'turn-open'>,
  { project, signal }: RpcContext,
): Promise<RpcAnswer<'turn-open'>> {
  const { db, settings } = deps
  const key = { project, id }
  const advance = async (): Promise<TurnSummary | undefined> => {
    const held = await touchTurn(db, key, holder)
    return held?.status === 'queued' ? ((await beginTurn(db, held, app)) ?? held) : held
  }
  const found = await selectTurn(db, key)
  const poll = { ms: holdMs(settings), signal, read: advance }
  const turn = found && (await turns.watch(found, { ...poll, done: (now) => now?.status !== 'queued' }))
  if (!turn) return { state: 'gone', ending: (await selectTurn(db, key))?.ending ?? undefined }
  if (turn.status === 'queued') return { state: 'queued' }
  turns.changed(turn)

  const asked = await selectParkedTurn(db, turn)
  if (!asked && turn.message === null) {
    // A message got there first and dealt with the decision.
    await turns.discard(turn)
    return { state: 'gone' }
  }
  if (asked && asked.app !== app) {
    const message = `This conversation waits for a reply to the app ${JSON.stringify(asked.app)}. Send it there.`
    const ending = chatEvents.error({ code: 'other_app', message, recoverable: false })
    await turns.end(key, { ending })
    return { state: 'gone', ending }
  }
  const waiting = asked && (await takeReply(turns.confirmations, turn, asked))
  return { ...(await loadTurn(deps, turn, historyTasks)), waiting }
}

/** The calls of the process that runs a turn, be it a worker or the caller of `agent.chat`. Each is safe to repeat. */
export function serveWorkers(calls: RpcServer, deps: Dependencies, turns: Turns): void {
  const { db, settings } = deps

  calls.serve('turn-queue', async ({ sessionId, ...request }, { project, caller }) => {
    const { turn } = await turns.queue({ ...request, project, conversationId: sessionId, sentBy: caller })
    return { turnId: turn.id }
  })

  calls.serve('turn-open', (input, context) => open(deps, turns, input, context))

  calls.serve('turn-hold', async ({ id, holder, cancelling }, { project, signal }) => {
    const read = (): Promise<TurnSummary | undefined> => touchTurn(db, { project, id }, holder)
    const done = (turn?: TurnSummary): boolean => !turn || (turn.cancel !== null && !cancelling)
    const first = await read()
    const turn = first && (await turns.watch(first, { ms: holdMs(settings), signal, read, done }))
    return { held: turn !== undefined, cancel: turn?.cancel ?? undefined }
  })

  calls.serve('turn-end', async ({ id, ...end }, { project }) => {
    requireFits('An answer', end.ending.data, settings)
    if (await turns.end({ project, id }, end)) return { held: true }
    return { held: false, ending: (await selectTurn(db, { project, id }))?.ending ?? undefined }
  })

  calls.serve('chat-app', async ({ name }, { project }) => {
    await upsertChatApp(db, project, name)
    return {}
  })
}
