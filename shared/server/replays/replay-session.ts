import type { Message } from '../../model/events/message.js'
import type { SessionKey } from '../../model/events/session-key.js'
import { REPLAY_FAILED, REPLAY_REQUESTED } from '../../model/replay/events.js'
import { ReplayFold } from '../../model/replay/replay-fold.js'
import { readable } from '../../model/snapshot/tagged.js'
import type { SessionFold } from '../../model/trace/session-fold.js'
import type { Replay } from '../../protocol/routes/replay.js'
import type { Dependencies } from '../function.js'
import type { History } from '../history/history.js'
import { SessionFolds } from '../history/session-folds.js'
import { endingMessages } from '../jobs/end-job.js'
import type { Endings } from '../jobs/job-store.js'
import { workQueue } from '../jobs/work-queue.js'
import { withDivergence } from './explain-divergence.js'
import type { PreparedReplay } from './prepare-replay.js'

/** A replay that has had no job for this many worker timeouts lost its instance between the two writes. */
const DISPATCH_TIMEOUTS = 4
const CACHED_BYTES = 32 * 1024 * 1024

const caches = new WeakMap<History, SessionFolds<ReplayFold>>()

/** A replay is polled while it runs, and each poll reads only the events that came since the last. */
function replayFolds(history: History): SessionFolds<ReplayFold> {
  const folds = caches.get(history) ?? new SessionFolds(history, () => new ReplayFold(), CACHED_BYTES)
  caches.set(history, folds)
  return folds
}

/** A replay's session follows from its id, so finding one needs no table. */
export function sessionIdOf(replayId: string): string {
  return `replay-${replayId}`
}

export function replayIdOf(sessionId: string): string {
  return sessionId.slice(sessionIdOf('').length)
}

export function isOver({ status }: Replay): boolean {
  return status === 'completed' || status === 'failed'
}

/** The first events of a replay. The conversation is left out: a what-if is not something that the user was told. */
export function openingMessages({ requested, input }: PreparedReplay, origin: SessionFold): Message[] {
  const taskId = sessionIdOf(requested.replayId)
  const { names, tags, metadata, workflow, allowedTools } = origin.state.profile
  const { conversationId: _, ...kept } = names
  const details = { ...kept, tags, metadata, allowedTools: allowedTools && [...allowedTools], input: readable(input) }
  const messages = [
    { type: REPLAY_REQUESTED, payload: requested },
    { type: 'session', payload: { ...details, status: 'running', replayOf: requested.replayOf } },
    ...(workflow === undefined ? [] : [{ type: 'workflow', payload: { phase: 'execute_start', agentTree: workflow } }]),
  ]
  return messages.map((message) => ({ taskId, id: `replay:${message.type}`, ...message }))
}

/** What the queue publishes for a replay that its worker did not complete. */
export function endingsOf(replayId: string): Required<Omit<Endings, 'completed'>> {
  const taskId = sessionIdOf(replayId)
  const cancelled = { replayId, code: 'cancelled', message: 'The replay was cancelled.' }
  return {
    failed: [
      { taskId, type: 'session', payload: { status: 'error' } },
      { taskId, type: REPLAY_FAILED, level: 'error', payload: { replayId } },
    ],
    cancelled: [
      { taskId, type: 'session', payload: { status: 'aborted' } },
      { taskId, type: REPLAY_FAILED, level: 'warn', payload: cancelled },
    ],
  }
}

/** Ends a replay that has no job to end it. */
function failUndispatched(deps: Dependencies, project: string, replayId: string, reason: string): Promise<void> {
  const outcome = { status: 'failed', code: 'not_dispatched', message: `${reason} Ask for the replay again.` } as const
  return deps.stream.publish(project, endingMessages(replayId, endingsOf(replayId).failed, outcome))
}

/** How the replay in a session stands, or undefined if it holds none. */
export async function readReplay(deps: Dependencies, key: SessionKey): Promise<Replay | undefined> {
  const read = async (): Promise<Replay | undefined> => {
    const fold = await replayFolds(deps.history).get(key)
    return fold && withDivergence(deps.history, key, fold)
  }
  const replay = await read()
  if (!replay || isOver(replay) || key.sessionId !== sessionIdOf(replay.replayId)) return replay
  const overdue = Date.now() - Date.parse(replay.requestedAt) > DISPATCH_TIMEOUTS * deps.settings.workerTimeoutMs
  if (!overdue || (await workQueue(deps).state(key.project, replay.replayId))) return replay
  await failUndispatched(deps, key.project, replay.replayId, 'The work queue has no job for this replay.')
  return read()
}
