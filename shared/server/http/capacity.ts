/** The part of a capacity that is divided among the projects. The rest goes to whoever asks first. */
const RESERVED = 1 / 4

/** Amounts that hold even where the limit is too small for them. */
interface Minimums {
  /** What is reserved for each project. */
  reserved?: number
  /** What one project can take while the others stay within their reserves. */
  alone?: number
}

/**
 * A bounded amount, such as connections or bytes, shared by the requests of one instance.
 * Each project has a reserve, which no number of other projects can use up.
 */
export class Capacity {
  readonly #held = new Map<string, number>()

  /** @param projects How many projects there are to share it. */
  constructor(
    readonly limit: number,
    private readonly projects: () => number,
    private readonly minimums: Minimums = {},
  ) {}

  get used(): number {
    let used = 0
    for (const held of this.#held.values()) used += held
    return used
  }

  hasRoom(project: string, amount = 1): boolean {
    const { limit, minimums } = this
    const projects = this.projects()
    const even = Math.min(Math.ceil((limit * RESERVED) / projects), Math.floor(limit / projects))
    const reserve = Math.max(even, minimums.reserved ?? 0)
    let beyondReserves = (this.#held.get(project) ?? 0) + amount - reserve
    if (beyondReserves <= 0) return true
    for (const [other, held] of this.#held) if (other !== project) beyondReserves += Math.max(0, held - reserve)
    return beyondReserves <= Math.max(limit - projects * reserve, (minimums.alone ?? 0) - reserve)
  }

  /** Takes an amount if it is there. */
  take(project: string, amount = 1): boolean {
    if (!this.hasRoom(project, amount)) return false
    this.#held.set(project, (this.#held.get(project) ?? 0) + amount)
    return true
  }

  release(project: string, amount = 1): void {
    const left = (this.#held.get(project) ?? 0) - amount
    if (left > 0) this.#held.set(project, left)
    else this.#held.delete(project)
  }
}
