const MAX_DEPTH = 32

/** Whether another process can be given a copy of it: no function, connection or other instance is inside. */
function isData(value: unknown, above: unknown[] = []): boolean {
  if (typeof value === 'function' || typeof value === 'symbol') return false
  if (typeof value !== 'object' || value === null || value instanceof Date || value instanceof Uint8Array) return true
  if (above.length > MAX_DEPTH || above.includes(value)) return false
  const listed = Array.isArray(value) || value instanceof Map || value instanceof Set
  if (!listed && ![Object.prototype, null].includes(Object.getPrototypeOf(value))) return false
  const path = [...above, value]
  return (listed ? [...value] : Object.values(value)).every((item) => isData(item, path))
}

/** The fields of an object that are data. */
export function dataIn(fields: Iterable<[string, unknown]>): Record<string, unknown> {
  return Object.fromEntries([...fields].filter(([, value]) => value !== undefined && isData(value)))
}

/** What a framework hands to each tool of a run, seen as a map. */
export interface Fields {
  entries(): Iterable<[string, unknown]>
  set(key: string, value: unknown): unknown
  delete(key: string): unknown
}

/** Keeps the data of a run's context in the task's variables, so that an injected call makes the changes that it made. */
export class RunContext {
  /** Each variable as it was when both sides last agreed. */
  readonly #agreed = new Map<string, unknown>()

  constructor(
    private readonly fields: Fields,
    private readonly variables: Map<string, unknown>,
  ) {
    this.restore()
  }

  /** Runs a tool's code, inside its command, and notes what it did to the context. */
  async watch<Result>(run: () => Result): Promise<Awaited<Result>> {
    // A command is checked for changes to the objects that it has read.
    for (const key of this.#agreed.keys()) this.variables.get(key)
    try {
      return await run()
    } finally {
      const now = new Map(this.fields.entries())
      for (const [key, value] of now) {
        if (!Object.is(value, this.#agreed.get(key)) && isData(value)) this.#agree(this.variables, key, value)
      }
      for (const key of this.#agreed.keys()) if (!now.has(key)) this.#drop(this.variables, key)
    }
  }

  /** Gives the context what injected calls have written. */
  restore(): void {
    for (const [key, value] of this.variables) {
      if (!Object.is(value, this.#agreed.get(key))) this.#agree(this.fields, key, value)
    }
    for (const key of this.#agreed.keys()) if (!this.variables.has(key)) this.#drop(this.fields, key)
  }

  #agree(side: Fields, key: string, value: unknown): void {
    this.#agreed.set(key, value)
    side.set(key, value)
  }

  #drop(side: Fields, key: string): void {
    this.#agreed.delete(key)
    side.delete(key)
  }
}
