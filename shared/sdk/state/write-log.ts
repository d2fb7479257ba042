/** A variable's value as text, to compare before and after. */
export type Fingerprint = (key: string, value: unknown) => string

/** What one node or command did to the task's state. It tells its parent too. */
export class WriteLog {
  /** Variables that were set or deleted. */
  readonly assigned = new Set<string>()
  /** Objects that were read, and so may have been changed in place, as they were when first read. */
  readonly held = new Map<string, string>()
  readonly said: { index: number; message: unknown }[] = []

  constructor(private readonly parent?: WriteLog) {}

  assign(key: string): void {
    this.assigned.add(key)
    this.parent?.assign(key)
  }

  hold(key: string, value: unknown, fingerprint: Fingerprint): void {
    if (typeof value !== 'object' || value === null || this.held.has(key) || this.assigned.has(key)) return
    const before = fingerprint(key, value)
    this.held.set(key, before)
    this.parent?.hold(key, value, () => before)
  }

  say(index: number, message: unknown): void {
    this.said.push({ index, message })
    this.parent?.say(index, message)
  }

  /** The variables that were set, deleted or changed in place. */
  written(read: (key: string) => unknown, fingerprint: Fingerprint): string[] {
    const keys = [...this.assigned]
    for (const [key, before] of this.held) {
      if (!this.assigned.has(key) && fingerprint(key, read(key)) !== before) keys.push(key)
    }
    return keys
  }
}
