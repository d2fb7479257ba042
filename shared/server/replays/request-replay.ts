import { hash, randomUUID } from 'node:crypto'
import { canonicalJson } from '../../model/diff/compare-values.js'
import type { Message } from '../../model/events/message.js'
import type { SessionKey } from '../../model/events/session-key.js'
import type { Requested } from '../../model/replay/events.js'
import { REPLAY_JOB } from '../../protocol/jobs/replay-job.js'
import type { Replay, ReplayRequest, ReplayStarted } from '../../protocol/routes/replay.js'
import { TracewireError } from '../../runtime/errors.js'
import type { Audience } from '../../stream/job-notices.js'
import type { Dependencies } from '../function.js'
import { sessionNotFound } from '../http/error-response.js'
import { noWorker, workQueue } from '../jobs/work-queue.js'
import { findOverlapping } from './overlap.js'
import { prepareReplay } from './prepare-replay.js'
import { insertReplay, selectRequestDigest } from './replay-rows.js'
import { endingsOf, isOver, openingMessages, readReplay, sessionIdOf } from './replay-session.js'

/** The app of a tracer that names none. */
const DEFAULT_APP = 'default'

const digest = (value: unknown): string => hash('sha256', canonicalJson(value)).slice(0, 32)

function toStarted(replay: Pick<Replay, 'replayId' | 'snapshotId' | 'unrestorable' | 'skipped'>): ReplayStarted {
  const { replayId, snapshotId, unrestorable, skipped } = replay
  return { replayId, sessionId: sessionIdOf(replayId), snapshotId, unrestorable, skipped }
}

function requireSameRequest(first: string | undefined, requestDigest: string): void {
  if (first === undefined || first === requestDigest) return
  const message = 'This Idempotency-Key was used for a different replay of the session. Send a new key.'
  throw new TracewireError('conflict', 'idempotency_key_reused', message)
}

/** Writes a replay's row, first events and job, each once. `findEarlier` gives the replays that it must wait for. */
export async function dispatchReplay(
  deps: Dependencies,
  audience: Audience,
  replay: { requested: Requested; request: ReplayRequest; opening: Message[]; job: unknown },
  findEarlier?: () => Promise<string[]>,
): Promise<void> {
  const { project, app, kind } = audience
  const { replayId, replayOf } = replay.requested
  const sessionId = sessionIdOf(replayId)
  const requestDigest = digest(replay.request)
  const work = workQueue(deps)
  if (!(await work.serves(project, app, kind))) throw noWorker(audience)

  requireSameRequest(await insertReplay(deps.db, { project, sessionId }, { replayOf, requestDigest }), requestDigest)
  await deps.stream.publish(project, replay.opening)
  await work.dispatch({
    ...audience,
    id: replayId,
    sessionId,
    payload: replay.job,
    after: await findEarlier?.(),
    // The session exists now, so a worker that has just left must end it with a reason, not with an error here.
    waitMs: deps.settings.workerTimeoutMs,
    endings: endingsOf(replayId),
  })
}

interface ReplayOptions {
  /** In place of the id that follows from the idempotency key. */
  replayId?: string
  /** Injects only the session's own calls, and none that ran in its other replays. */
  isolated?: boolean
}

/**
 * Starts a replay. With an idempotency key its id follows from that key, and each of the three writes (row, events,
 * job) is made once by id. So a repeat on any instance, even one after a crash between them, leaves one replay.
 */
export async function requestReplay(
  deps: Dependencies,
  key: SessionKey,
  request: ReplayRequest,
  idempotencyKey: string | undefined,
  options: ReplayOptions = {},
): Promise<ReplayStarted> {
  const { project } = key
  const fold = await deps.folds.get(key)
  if (!fold) throw sessionNotFound(key.sessionId)
  const replayId =
    options.replayId ?? digest(idempotencyKey === undefined ? randomUUID() : [project, key.sessionId, idempotencyKey])
  const replayKey = { project, sessionId: sessionIdOf(replayId) }
  const requestDigest = digest(request)
  const work = workQueue(deps)

  if (idempotencyKey !== undefined) {
    requireSameRequest(await selectRequestDigest(deps.db, replayKey), requestDigest)
    const dispatched = await work.state(project, replayId)
    const earlier = await readReplay(deps, replayKey)
    if (earlier && (dispatched || isOver(earlier))) return toStarted(earlier)
    if (dispatched) {
      const message = 'The replay with this Idempotency-Key has been deleted. Send a new key.'
      throw new TracewireError('conflict', 'idempotency_key_reused', message)
    }
  }

  const prepared = await prepareReplay(deps, key, fold, replayId, request, options.isolated)
  const audience = { project, app: fold.state.profile.names.app ?? DEFAULT_APP, kind: REPLAY_JOB }
  const opening = openingMessages(prepared, fold)
  await dispatchReplay(deps, audience, { ...prepared, request, opening }, () =>
    findOverlapping(deps, project, prepared),
  )
  return toStarted(prepared.requested)
}
