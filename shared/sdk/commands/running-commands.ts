/** Counts a task's side effects in progress, so that it can be handed over when there are none. */
export class RunningCommands {
  #count = 0
  #waiting: (() => void)[] = []

  change(by: number): void {
    this.#count += by
    if (this.#count === 0) for (const resolve of this.#waiting.splice(0)) resolve()
  }

  async drain(): Promise<void> {
    if (this.#count > 0) await new Promise<void>((resolve) => this.#waiting.push(resolve))
  }
}
