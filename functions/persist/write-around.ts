import { pause } from '../../shared/runtime/waiting.js'
import { isOutage, mayComeFromData } from '../../shared/server/store/failures.js'

/** How often an item must fail alone. A lost connection or a lack of memory may be chance, so it gets more tries. */
const TRIES = { refused: 2, interrupted: 4 }
const PAUSE_MS = 200

/** Resolves when it is time to try again after an outage, or throws to give up. */
export type WaitToRetry = (error: unknown) => Promise<void>

/** A write to Postgres that can be repeated, wholly or in parts and in any order. */
export interface Write<Item> {
  write(items: Item[]): Promise<void>
  sizeOf(item: Item): number
  /** A harmless write that fails unless Postgres is in working order. */
  probe(item: Item, error: unknown): Promise<void>
  /** Takes an item that cannot be written. */
  setAside(item: Item, error: unknown): void
  waitToRetry: WaitToRetry
}

/** Halves by size, so that a huge item, the likeliest cause, stands alone at once. Each try may crash Postgres. */
function halve<Item>(items: Item[], sizeOf: (item: Item) => number): Item[][] {
  const sorted = items.toSorted((a, b) => sizeOf(a) - sizeOf(b))
  let room = sorted.reduce((sum, item) => sum + sizeOf(item), 0) / 2
  const over = sorted.findIndex((item) => {
    room -= sizeOf(item)
    return room < 0
  })
  const cut = Math.max(over, 1)
  return [sorted.slice(0, cut), sorted.slice(cut)]
}

async function untilWorking<Item>(how: Write<Item>, item: Item, error: unknown): Promise<void> {
  for (;;) {
    try {
      return await how.probe(item, error)
    } catch (outage) {
      await how.waitToRetry(outage)
    }
  }
}

/**
 * Writes all the items that can be written. An error's code cannot tell a bad item from an outage, so an item is set
 * aside only if it fails alone several times, with a probe succeeding after each.
 */
export async function writeAround<Item>(items: Item[], how: Write<Item>): Promise<void> {
  const [first] = items
  if (first === undefined) return
  for (let failures = 0; ; ) {
    try {
      return await how.write(items)
    } catch (error) {
      if (!mayComeFromData(error)) {
        failures = 0
        await how.waitToRetry(error)
        continue
      }
      if (items.length > 1) {
        for (const half of halve(items, how.sizeOf)) await writeAround(half, how)
        return
      }
      failures++
      if (isOutage(error)) await pause(PAUSE_MS * failures)
      await untilWorking(how, first, error)
      if (failures >= (isOutage(error) ? TRIES.interrupted : TRIES.refused)) return how.setAside(first, error)
    }
  }
}
