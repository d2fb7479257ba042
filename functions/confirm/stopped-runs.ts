import { and, eq, exists, lt } from 'drizzle-orm'
import type { SessionKey } from '../../shared/model/events/session-key.js'
import type { ConfirmationBook } from '../../shared/server/confirmations/confirmation-book.js'
import { ago } from '../../shared/server/database-clock.js'
import type { Dependencies } from '../../shared/server/function.js'
import { forEachAlone } from '../../shared/server/periodic-tasks.js'
import { confirmations } from '../../shared/server/store/schema/confirmations.js'
import { stopRequests } from '../../shared/server/store/schema/stops.js'

const DENIED_AT_ONCE = 100
const isOpenStop = and(eq(stopRequests.action, 'stop'), eq(stopRequests.open, true))

/** Why a run has been asked to stop, if it has and has not ended yet. */
export async function standingStop({ db, folds }: Dependencies, key: SessionKey): Promise<string | undefined> {
  const { project, sessionId } = key
  const ofSession = and(eq(stopRequests.project, project), eq(stopRequests.sessionId, sessionId), isOpenStop)
  if ((await db.$count(stopRequests, ofSession)) === 0) return undefined
  const stops = (await folds.get({ project, sessionId }))?.state.lifecycle.stops
  return stops?.requested ? stops.reason : undefined
}

/** Denies the questions of stopped runs whose process is gone, so that they leave the inbox and a worker ends them. */
export async function denyForStoppedRuns(deps: Dependencies, book: ConfirmationBook): Promise<void> {
  const { db, settings } = deps
  const { project, sessionId, id, status, heldAt } = confirmations
  const sameSession = and(eq(stopRequests.project, project), eq(stopRequests.sessionId, sessionId))
  const stopped = exists(db.select().from(stopRequests).where(and(sameSession, isOpenStop)))
  const where = and(eq(status, 'pending'), lt(heldAt, ago(settings.workerTimeoutMs)), stopped)
  const rows = await db.select({ project, sessionId, id }).from(confirmations).where(where).limit(DENIED_AT_ONCE)
  await forEachAlone(rows, async (row) => {
    const reason = await standingStop(deps, row)
    if (reason !== undefined) await book.decide(row, { approved: false, reason, decidedBy: 'stop' })
  })
}
