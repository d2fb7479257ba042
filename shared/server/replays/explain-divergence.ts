import type { SessionKey } from '../../model/events/session-key.js'
import { callInputIn, describeDivergence } from '../../model/replay/divergence.js'
import { REPLAY_REQUESTED } from '../../model/replay/events.js'
import type { ReplayFold } from '../../model/replay/replay-fold.js'
import { asId } from '../../model/trace/fields.js'
import type { Replay } from '../../protocol/routes/replay.js'
import type { History } from '../history/history.js'

/** The input of a call of this session, or of one that it replays. */
async function findInput(history: History, { project, sessionId }: SessionKey, commandId: string): Promise<unknown> {
  const sessionIds = new Set([sessionId])
  for (const sessionId of sessionIds) {
    for await (const page of history.read({ project, sessionId })) {
      for (const event of page) {
        if (event.type === REPLAY_REQUESTED) sessionIds.add(asId(event.data.replayOf) ?? sessionId)
        const call = callInputIn(event)
        if (call?.commandId === commandId && call.input !== undefined) return call.input
      }
    }
  }
  return undefined
}

/** How a replay stands, with what differs if it diverged. A job holds no prompts, so its worker cannot say. */
export async function withDivergence(history: History, key: SessionKey, fold: ReplayFold): Promise<Replay | undefined> {
  const replay = fold.describe()
  const divergence = fold.report?.divergence
  if (replay?.code !== 'not_recorded' || !divergence) return replay
  const recorded = await findInput(history, { ...key, sessionId: replay.replayOf }, divergence.commandId)
  if (recorded === undefined) return replay
  return { ...replay, reason: `${replay.reason} ${describeDivergence(recorded, divergence.input)}` }
}
