const WINDOW_MS = 40
/** Messages a millisecond. */
const BUSY_RATE = 1

/** Sends at once while events are few. In a flood it spaces the sends, since each costs far more than an event. */
export class Pacer {
  #windowStart = performance.now()
  #addedBefore = 0
  #busy = false
  #lastSendAt = 0

  sending(): void {
    this.#lastSendAt = performance.now()
  }

  /** How long the next send should wait, given how many messages there have been in all. */
  delayMs(added: number): number {
    const now = performance.now()
    if (now - this.#windowStart >= WINDOW_MS) {
      this.#busy = added - this.#addedBefore > (now - this.#windowStart) * BUSY_RATE
      this.#windowStart = now
      this.#addedBefore = added
    }
    return this.#busy ? this.#lastSendAt + WINDOW_MS - now : 0
  }
}
