import { setTimeout as sleep } from 'node:timers/promises'
import { EVENTS_STREAM } from '../../../../shared/protocol/subjects.js'
import { postJson, reach } from '../../processes.js'
import { shortRun } from '../../workers/short-runs.mjs'

const RUNS_A_REQUEST = 50
/** The sender waits while this many runs are behind, in all stages together. */
const MAX_BEHIND = 8000
const LOOK_EVERY_MS = 500

/** The stages after storing, each with the rows that wait for it: one a run. */
const STAGES = ['session_logs where dirty', 'search_text where not indexed']

/** Sends short runs to one server over HTTP, as fast as storing, deriving and the search index keep up. */
export class Feed {
  sent = 0
  #manager

  constructor(
    readonly url,
    readonly backends,
    readonly stages = STAGES,
  ) {
    this.#manager = backends.connectNats().then((nats) => nats.jetstreamManager())
  }

  /** The same, held back by expiry too. A run is behind from the moment that it is due. */
  static withExpiry(url, backends, keptSeconds) {
    const due = `session_logs where project = 'default' and first_event_id is not null
      and stored_at < now() - interval '${keptSeconds} s'`
    return new Feed(url, backends, [...STAGES, due])
  }

  /** How many runs wait for storing, and for each later stage. */
  async waiting() {
    // Each run is one message in the stream.
    const consumers = await (await this.#manager).consumers.list(EVENTS_STREAM).next()
    const { num_pending, num_ack_pending } = consumers.find(({ name }) => name.startsWith('persist-'))
    const counts = await Promise.all(
      this.stages.map((rows) => this.backends.sql.unsafe(`select count(*)::int from ${rows}`)),
    )
    return [num_pending + num_ack_pending, ...counts.map(([{ count }]) => count)]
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
