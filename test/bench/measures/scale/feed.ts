import { setTimeout as sleep } from 'node:timers/promises'
import { postJson, reach } from '../../processes.js'
import { shortRun } from '../../workers/short-runs.mjs'

const RUNS_A_REQUEST = 50
const EVENTS_A_RUN = 6
/** The sender waits while this many runs are behind, in all stages together. */
const MAX_BEHIND = 8000
const LOOK_EVERY_MS = 500

/** The stages after storing, each with the rows that wait for it: one a run. */
const STAGES = ['session_logs where dirty', 'search_text where not indexed']

/** Sends short runs to one server over HTTP, as fast as storing, deriving and the search index keep up. */
export class Feed {
  sent = 0

  constructor(
    readonly url,
    readonly sql,
    readonly stages = STAGES,
  ) {}

  /** The same, held back by expiry too. A run is behind from the moment that it is due. */
  static withExpiry(url, sql, keptSeconds) {
    const due = `session_logs where project = 'default' and first_event_id is not null
      and stored_at < now() - interval '${keptSeconds} s'`
    return new Feed(url, sql, [...STAGES, due])
  }

  async counter(name) {
    const metrics = await (await fetch(`${this.url}/metrics`)).text()
    return Number(new RegExp(`^tracewire_${name}_total (\\S+)$`, 'm').exec(metrics)?.[1])
  }

  /** How many runs wait for storing, and for each later stage. */
  async waiting() {
    const unstored = this.sent - (await this.counter('stored_events')) / EVENTS_A_RUN
    const counts = await Promise.all(this.stages.map((rows) => this.sql.unsafe(`select count(*)::int from ${rows}`)))
    return [unstored, ...counts.map(([{ count }]) => count)]
  }

  async behind() {
    return (await this.waiting()).reduce((sum, count) => sum + count)
  }

  async sendUntil(done, startOf = () => Date.now()) {
    while (!done()) {
      const last = this.sent + MAX_BEHIND - (await this.behind())
      const lookAt = performance.now() + LOOK_EVERY_MS
      while (this.sent < last && performance.now() < lookAt && !done()) {
        const runs = Array.from({ length: RUNS_A_REQUEST }, () => shortRun(this.sent, startOf(this.sent++)))
        await postJson(`${this.url}/api/events`, JSON.stringify(runs.flat()))
      }
      await sleep(Math.max(0, lookAt - performance.now()))
    }
  }

  /** Adds runs, spread evenly over the last 30 days, until there are this many and no stage is behind. */
  async fill(total) {
    const [first, now] = [this.sent, Date.now()]
    const startOf = (n) => Math.floor(now - (30 * 24 * 3_600_000 * (total - n)) / (total - first))
    await this.sendUntil(() => this.sent >= total, startOf)
    await reach('every stage', async () => (await this.behind()) === 0, LOOK_EVERY_MS)
  }
}
