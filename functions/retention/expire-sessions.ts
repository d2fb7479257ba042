import PQueue from 'p-queue'
import { EVENTS_STREAM, eventsSubject } from '../../shared/protocol/subjects.js'
import type { Dependencies } from '../../shared/server/function.js'
import { currentCutoff, deleteSessions } from '../../shared/server/history/delete-session.js'
import { readFromLeader } from '../../shared/stream/read-subject.js'
import { deleteOrphanScores } from './expire-scores.js'
import {
  deleteExpiredLetters,
  deleteOldTombstones,
  type Expired,
  type RetentionPolicy,
  selectExpired,
  selectProjects,
} from './select-expired.js'

/** Each answer may hold a whole message. */
const LOOKS_AT_ONCE = 25

/** Deletes a project's sessions that are older than this many days, a page in each transaction. */
async function expireProject(
  deps: Dependencies,
  project: string,
  days: number,
  onExpired: (count: number) => void,
): Promise<void> {
  const { db, stream, draining } = deps
  for (let after: Expired | undefined; !draining.aborted; ) {
    // Only what came before the choice is deleted, so an event that arrives meanwhile begins the session anew.
    const cutoff = await currentCutoff(stream)
    const source = { stream: EVENTS_STREAM, epoch: cutoff.epoch }
    const { ackFloor } = await stream.progress(cutoff.epoch)
    const page = await selectExpired(db, project, days, after)
    if (page.length === 0) return
    after = page.at(-1)

    const sessionIds: string[] = []
    const trimmed = new Set<string>()
    const look = async ({ sessionId }: Expired): Promise<void> => {
      const last = await readFromLeader(stream.manager, source, { last_by_subj: eventsSubject({ project, sessionId }) })
      if (!last) trimmed.add(sessionId)
      // Postgres may call a session old only because its newest events are still on their way.
      if (!last || last.sequence <= ackFloor) sessionIds.push(sessionId)
    }
    await new PQueue({ concurrency: LOOKS_AT_ONCE }).addAll(page.map((session) => () => look(session)))
    await deleteSessions(deps, { project, sessionIds }, cutoff, trimmed)
    onExpired(sessionIds.length)
  }
}

/** Deletes the sessions that have outlived their project's retention, and tells how many as it goes. */
export async function expireSessions(
  deps: Dependencies,
  policy: RetentionPolicy,
  onExpired: (count: number) => void,
): Promise<void> {
  const { db } = deps
  await deleteOldTombstones(db)
  await deleteOrphanScores(db, policy)
  if (![policy.otherwise, ...policy.byProject.values()].some(Number.isFinite)) return
  await deleteExpiredLetters(db, policy)
  for (const project of await selectProjects(db)) {
    const days = policy.byProject.get(project) ?? policy.otherwise
    if (Number.isFinite(days)) await expireProject(deps, project, days, onExpired)
  }
}
