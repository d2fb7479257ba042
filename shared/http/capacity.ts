/** A bounded amount, of connections or of bytes, shared by the requests of one instance. */
export class Capacity {
  #used = 0

  constructor(readonly limit: number) {}

  get used(): number {
    return this.#used
  }

  /** Takes an amount if it is there. */
  take(amount = 1): boolean {
    if (this.#used + amount > this.limit) return false
    this.#used += amount
    return true
  }

  release(amount = 1): void {
    this.#used -= amount
  }
}
