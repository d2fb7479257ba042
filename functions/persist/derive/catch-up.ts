import type { SessionKey } from '../../../shared/model/events/session-key.js'
import type { Database } from '../../../shared/server/store/connect.js'
import type { Executor } from '../../../shared/server/store/session-keys.js'
import type { Derivation } from './derivation.js'
import { type Log, selectLogs, selectNextEvents } from './read-logs.js'

const PAGE_EVENTS = 1000
/** Once the finished folds of a round hold this much, the remaining sessions wait for the next. */
const ROUND_BYTES = 64 * 1024 * 1024

/** A session on its way through a round. Its derivation is replaced if it has to be folded afresh. */
export interface Job {
  derivation: Derivation
  /** Time spent on this session's events and rows, in milliseconds. */
  cost: number
}

interface Read {
  job: Job
  log: Log
}

const missing = ({ job, log }: Read): number => log.eventCount - job.derivation.fold.eventCount

/** As many reads from the front of the queue as fill one page. */
function takePage(queue: Read[]): Read[] {
  let events = 0
  const full = queue.findIndex((read) => {
    events += missing(read)
    return events >= PAGE_EVENTS
  })
  return queue.splice(0, full === -1 ? queue.length : full + 1)
}

/** Works through the queue, and leaves in it the reads that did not fit in this round. */
async function readMissing(tx: Executor, queue: Read[], restart: (job: Job) => void): Promise<void> {
  let bytes = 0
  while (queue.length > 0 && bytes < ROUND_BYTES) {
    const began = performance.now()
    const reads = takePage(queue)
    const requests = reads.map((read) => {
      const { key, fold } = read.job.derivation
      return { key, after: fold.lastEventId, limit: Math.min(missing(read), PAGE_EVENTS) }
    })
    const { events, cut } = await selectNextEvents(tx, requests)
    const unfinished = reads.filter((read, index) => {
      const page = events[index] ?? []
      for (const event of page) read.job.derivation.apply(event)
      if (cut || page.length === requests[index]?.limit) return missing(read) > 0
      // Fewer events lie ahead than the log counts, so one came late, behind those already folded.
      if (read.job.derivation.revision === 0) return false
      restart(read.job)
      return true
    })
    queue.unshift(...unfinished)
    for (const read of reads) if (!unfinished.includes(read)) bytes += read.job.derivation.size
    for (const { job } of reads) job.cost += (performance.now() - began) / reads.length
  }
}

/**
 * Brings derivations up to their logs, reading only the events they lack unless one came late or was replaced.
 * It all happens in one snapshot, so that each fold is exactly the events of one revision.
 * Returns the jobs that it had no room for, whose derivations are of no further use.
 */
export async function catchUp(db: Database, jobs: Job[], create: (key: SessionKey) => Derivation): Promise<Set<Job>> {
  if (jobs.length === 0) return new Set()
  const restart = (job: Job): void => {
    job.derivation = create(job.derivation.key)
    job.derivation.hold()
  }
  for (const job of jobs) job.derivation.hold()
  return db.transaction(
    async (tx) => {
      const logs = await selectLogs(
        tx,
        jobs.map((job) => job.derivation.key),
      )
      const reads = jobs.flatMap((job, index) => (logs[index] ? [{ job, log: logs[index] }] : []))
      for (const read of reads) {
        const { derivation } = read.job
        const extendable = derivation.onlyAddsTo(read.log) && derivation.deletedThrough === read.log.deletedThrough
        if (derivation.revision > 0 && !(extendable && missing(read) >= 0)) restart(read.job)
      }
      const queue = reads.filter((read) => missing(read) > 0)
      await readMissing(tx, queue, restart)
      const deferred = new Set(queue.map((read) => read.job))
      for (const { job, log } of reads) if (!deferred.has(job)) job.derivation.reached(log)
      return deferred
    },
    { isolationLevel: 'repeatable read', accessMode: 'read only' },
  )
}
