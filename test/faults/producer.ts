import { setTimeout as sleep } from 'node:timers/promises'
import { sendEvents, type Target } from './request.js'
import { type PlannedSession, sentAt } from './workload.js'

const BATCH = 100
const SESSIONS_AT_ONCE = 8

/** Sends sessions over HTTP, each batch until it is acknowledged, no faster than it is allowed to. */
export class Producer {
  acknowledged = 0
  #begun = 0
  #allowed = () => 0

  constructor(private readonly target: Target) {}

  /** Lets the total rise evenly to `events` over `ms`, so that the load lasts through a fault. */
  allow(events: number, ms: number) {
    const from = this.#begun
    const began = performance.now()
    this.#allowed = () => from + (events - from) * Math.min((performance.now() - began) / ms, 1)
  }

  async send(sessions: PlannedSession[], onBegin: (session: PlannedSession) => void) {
    const waiting = sessions.values()
    const lane = async () => {
      for (const session of waiting) {
        onBegin(session)
        await this.#sendSession(session)
      }
    }
    await Promise.all(Array.from({ length: SESSIONS_AT_ONCE }, lane))
  }

  async #sendSession(session: PlannedSession) {
    for (let at = 0; at < session.events; at += BATCH) {
      while (this.#begun >= this.#allowed()) await sleep(10)
      const batch = Array.from({ length: Math.min(BATCH, session.events - at) }, (_, n) => sentAt(session, at + n))
      this.#begun += batch.length
      await sendEvents(this.target, batch)
      this.acknowledged += batch.length
    }
  }
}
