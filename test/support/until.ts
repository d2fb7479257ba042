import { setTimeout as sleep } from 'node:timers/promises'

/**
 * Waits until `condition` gives something truthy, and returns that. A throw counts as "not yet".
 *
 * @example const session = await until(async () => (await get(id)).eventCount === 3, 'three events')
 */
export async function until<Value>(
  condition: () => Value | Promise<Value>,
  what = String(condition),
  timeoutMs = 60_000,
): Promise<Exclude<NonNullable<Value>, false>> {
  const deadline = Date.now() + timeoutMs
  for (let pause = 10; ; pause = Math.min(pause * 1.5, 200)) {
    let cause: unknown
    try {
      const value = await condition()
      if (value) return value as Exclude<NonNullable<Value>, false>
    } catch (error) {
      cause = error
    }
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${what}`, { cause })
    await sleep(pause)
  }
}
