import PQueue from 'p-queue'
import type { SessionKey } from '../../shared/model/events/session-key.js'
import { EVENTS_STREAM, eventsSubject } from '../../shared/protocol/subjects.js'
import type { Dependencies } from '../../shared/server/function.js'
import { currentCutoff, deleteSession } from '../../shared/server/history/delete-session.js'
import { readFromLeader } from '../../shared/stream/read-subject.js'
import { deleteOrphanScores } from './expire-scores.js'
import { deleteExpiredLetters, deleteOldTombstones, type RetentionPolicy, selectExpired } from './select-expired.js'

/** Each holds a Postgres connection, and the pool is shared with requests. */
const DELETIONS_AT_ONCE = 2

/** Deletes the sessions that have outlived their project's retention, and tells of each. */
export async function expireSessions(
  deps: Dependencies,
  policy: RetentionPolicy,
  onExpired: () => void,
): Promise<void> {
  const { db, stream, draining } = deps
  await deleteOldTombstones(db)
  await deleteOrphanScores(db, policy)
  if (![policy.otherwise, ...policy.byProject.values()].some(Number.isFinite)) return
  await deleteExpiredLetters(db, policy)

  const queue = new PQueue({ concurrency: DELETIONS_AT_ONCE })
  for (let after: SessionKey | undefined; !draining.aborted; ) {
    // Only what came before the choice is deleted, so an event that arrives meanwhile begins the session anew.
    const cutoff = await currentCutoff(stream)
    const { epoch } = cutoff
    const { ackFloor } = await stream.progress(epoch)
    const keys = await selectExpired(db, policy, after)
    if (keys.length === 0) return
    after = keys.at(-1)

    const expire = async (key: SessionKey): Promise<void> => {
      if (draining.aborted) return
      // Postgres may call a session old only because its newest events are still on their way.
      if (
        await readFromLeader(
          stream.manager,
          { stream: EVENTS_STREAM, epoch },
          { seq: ackFloor + 1, next_by_subj: eventsSubject(key) },
        )
      )
        return
      await deleteSession(deps, key, cutoff)
      onExpired()
    }
    await queue.addAll(keys.map((key) => () => expire(key))).finally(() => queue.clear())
  }
}
