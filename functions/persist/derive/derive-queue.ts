import { LRUCache } from 'lru-cache'
import { keyText, type SessionKey } from '../../../shared/model/events/session-key.js'
import { reasonOf } from '../../../shared/runtime/errors.js'
import { pause } from '../../../shared/runtime/waiting.js'
import type { Dependencies } from '../../../shared/server/function.js'
import { wakeRules } from '../../../shared/server/rules/queue-checks.js'
import { isOutage, mayComeFromData } from '../../../shared/server/store/failures.js'
import type { StoredSession } from '../insert-events.js'
import { catchUp, type Job } from './catch-up.js'
import { Derivations } from './derivations.js'
import { type Outcome, writeRound } from './write-round.js'

/** Each takes an advisory lock, of which Postgres has a few thousand for all its connections. */
const SESSIONS_A_ROUND = 250
/** Sessions beyond this stay `dirty` in the store, where the sweep finds them. */
const MAX_WAITING = 50_000
/** A session rests this many times as long as it took to derive, so that a huge one cannot crowd out ingest. */
const REST_FACTOR = 4
const MAX_REST_MS = 10_000
/** The first failure may be chance. One that repeats may take Postgres down with it each time. */
const REST_AFTER_FAILURE = { firstMs: 1000, factor: 4, maxMs: 3_600_000 }
/** After a crash the pool's other connections close too. A session that was tried on one would get the blame. */
const AFTER_CRASH_MS = 500
/** A finished session this small is quicker to read again than to keep. */
const SMALL_SESSION_EVENTS = 100

interface Waiting {
  key: SessionKey
  /** The revision that its log is known to have reached. Infinite if only the store can tell. */
  revision: number
}

/** The sessions whose derived rows are behind, and the rounds that bring them up to date. */
export class DeriveQueue {
  private readonly waiting = new Map<string, Waiting>()
  private readonly restsUntil = new Map<string, number>()
  /** Sessions that were in a round that failed, and how often each has failed alone. They get rounds of their own. */
  private readonly suspects = new LRUCache<string, number>({ max: MAX_WAITING })
  private readonly derivations: Derivations

  constructor(private readonly deps: Pick<Dependencies, 'db' | 'log' | 'prices' | 'live' | 'nats' | 'settings'>) {
    this.derivations = new Derivations(deps.prices, deps.settings.staleAfterMs)
  }

  get size(): number {
    return this.waiting.size
  }

  has(key: SessionKey): boolean {
    return this.waiting.has(keyText(key))
  }

  /** Notes a batch that has been stored, and folds it at once if it simply extends its session. */
  stored(batch: StoredSession): void {
    if (!this.add(batch.key, batch.revision)) return
    try {
      const derivation = this.derivations.get(batch.key)
      derivation.extend(batch)
      this.derivations.keep(derivation)
    } catch (error) {
      this.failed(batch.key, error)
    }
  }

  /** Queues a session. Returns false if the queue is full. */
  add(key: SessionKey, revision = Number.POSITIVE_INFINITY): boolean {
    const known = this.waiting.get(keyText(key))
    if (known) known.revision = Math.max(known.revision, revision)
    else if (this.waiting.size < MAX_WAITING) this.waiting.set(keyText(key), { key, revision })
    else return false
    return true
  }

  /** Derives each session that is waiting now, once. Those that are resting stay, unless `hurry` is set. */
  async flush(hurry = false): Promise<void> {
    const now = performance.now()
    for (const [name, until] of this.restsUntil) if (until <= now) this.restsUntil.delete(name)
    const due = [...this.waiting].filter(([name]) => hurry || !this.restsUntil.has(name))
    const together = due.filter(([name]) => !this.suspects.has(name)).map(([, session]) => session)
    const alone = due.filter(([name]) => this.suspects.has(name)).map(([, session]) => session)
    for (let start = 0; start < together.length; start += SESSIONS_A_ROUND) {
      await this.round(together.slice(start, start + SESSIONS_A_ROUND))
    }
    for (const session of alone) await this.round([session])
  }

  /** Throws only for an outage. A session that cannot be derived is singled out, and holds up no others. */
  private async round(sessions: Waiting[]): Promise<void> {
    const jobs: Job[] = sessions.map(({ key }) => ({ derivation: this.derivations.get(key), cost: 0 }))
    const behind = jobs.filter((job, index) => job.derivation.revision < (sessions[index]?.revision ?? 0))
    for (const { key } of sessions) this.waiting.delete(keyText(key))
    try {
      const deferred = await catchUp(this.deps.db, behind, (key) => this.derivations.create(key))
      for (const job of deferred) this.settle({ job, result: 'outdated', revision: 0 })
      const outcomes = await writeRound(
        this.deps.db,
        jobs.filter((job) => !deferred.has(job)),
      )
      if (outcomes.some(({ checked }) => checked)) wakeRules(this.deps)
      for (const outcome of outcomes) this.settle(outcome)
    } catch (error) {
      for (const { key } of sessions) this.derivations.drop(key)
      const [only] = sessions
      if (isOutage(error) && !mayComeFromData(error)) {
        for (const { key } of sessions) this.add(key)
        throw error
      }
      if (isOutage(error)) await pause(AFTER_CRASH_MS)
      if (only && sessions.length === 1) return this.failed(only.key, error)
      // Noted first, since the cause may have crashed Postgres, and an outage ends this flush.
      for (const { key } of sessions) {
        this.suspects.set(keyText(key), 0)
        this.add(key)
      }
      for (const session of sessions) await this.round([session])
    }
  }

  private settle({ job: { derivation, cost }, result, revision, session }: Outcome): void {
    const { key, fold } = derivation
    const name = keyText(key)
    if (result === 'written' || result === 'unchanged') this.suspects.delete(name)
    if (session) this.deps.live.announce(key.project, session)
    if (result === 'busy' || result === 'outdated') this.add(key)
    // Whoever stored the later events derives them too, but may die first.
    else if (derivation.revision < revision) this.add(key, revision)
    const done = !this.waiting.has(name) && fold.eventCount <= (fold.isFinal ? SMALL_SESSION_EVENTS : 0)
    if (done || result === 'outdated') this.derivations.drop(key)
    else this.derivations.keep(derivation)
    if (cost >= 5) this.restsUntil.set(name, performance.now() + Math.min(cost * REST_FACTOR, MAX_REST_MS))
  }

  private failed(key: SessionKey, error: unknown): void {
    this.deps.log.error({ ...key, reason: reasonOf(error) }, 'cannot derive the tables of a session')
    this.derivations.drop(key)
    const failures = this.suspects.get(keyText(key)) ?? 0
    const { firstMs, factor, maxMs } = REST_AFTER_FAILURE
    this.suspects.set(keyText(key), failures + 1)
    this.restsUntil.set(keyText(key), performance.now() + Math.min(firstMs * factor ** failures, maxMs))
  }
}
