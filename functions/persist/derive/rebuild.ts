import type { SessionKey } from '../../../shared/model/events/session-key.js'
import type { Prices } from '../../../shared/model/trace/cost.js'
import { SessionFold } from '../../../shared/model/trace/session-fold.js'
import { pause } from '../../../shared/runtime/waiting.js'
import type { Database } from '../../../shared/server/store/connect.js'
import { catchUp, type Job } from './catch-up.js'
import { Derivation } from './derivation.js'
import { selectLogKeys } from './read-logs.js'
import { writeRound } from './write-round.js'
import { deleteOrphans } from './write-rows.js'

const SESSIONS_A_PAGE = 200
const MAX_TRIES = 20

/** Which sessions to rebuild, and whom to tell. */
export interface RebuildOptions {
  project?: string
  sessionId?: string
  onProgress?(sessions: number): void
}

export interface Rebuilt {
  sessions: number
  events: number
  /** Sessions that a running server kept writing, so that they could not be replaced. */
  skipped: SessionKey[]
}

/** Derives the tables afresh from the stored events. Each session is replaced in one transaction, so servers may run. */
export async function rebuild(db: Database, prices: Prices, options: RebuildOptions = {}): Promise<Rebuilt> {
  const { project, sessionId, onProgress } = options
  const create = (key: SessionKey): Derivation => new Derivation(key, new SessionFold(key.sessionId, prices))
  const rebuilt: Rebuilt = { sessions: 0, events: 0, skipped: [] }

  /** Returns the jobs that have to be tried again. */
  async function replace(jobs: Job[]): Promise<Job[]> {
    const deferred = await catchUp(db, jobs, create)
    const outcomes = await writeRound(
      db,
      jobs.filter((job) => !deferred.has(job)),
      true,
    )
    const refused = outcomes.flatMap(({ job, result, session }) => {
      rebuilt.sessions += session ? 1 : 0
      rebuilt.events += session?.eventCount ?? 0
      return session || (result === 'unchanged' && job.derivation.fold.eventCount === 0) ? [] : [job]
    })
    return [...refused, ...deferred].map((job) =>
      deferred.has(job) ? { derivation: create(job.derivation.key), cost: 0 } : job,
    )
  }

  for (let after: SessionKey | undefined; ; ) {
    const keys = await selectLogKeys(db, { after, project, sessionId, limit: SESSIONS_A_PAGE })
    if (keys.length === 0) break
    let jobs: Job[] = keys.map((key) => ({ derivation: create(key), cost: 0 }))
    for (let fruitless = 0; jobs.length > 0 && fruitless < MAX_TRIES; ) {
      if (fruitless > 0) await pause(fruitless * 20)
      const left = await replace(jobs)
      fruitless = left.length < jobs.length ? 0 : fruitless + 1
      jobs = left
      onProgress?.(rebuilt.sessions)
    }
    rebuilt.skipped.push(...jobs.map((job) => job.derivation.key))
    after = keys.at(-1)
  }
  if (project === undefined && sessionId === undefined) await deleteOrphans(db)
  return rebuilt
}
