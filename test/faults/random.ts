import { createHash } from 'node:crypto'

/** Numbers in [0, 1) that depend only on the seed and the name, so each user has a sequence of its own. */
export function seeded(seed: number, name: string) {
  let count = 0
  return () => createHash('sha256').update(`${seed}/${name}/${count++}`).digest().readUInt32BE() / 2 ** 32
}

export type Random = ReturnType<typeof seeded>

export function pick<Item>(random: Random, items: readonly Item[]) {
  return items[Math.floor(random() * items.length)] as Item
}

export function shuffled<Item>(random: Random, items: readonly Item[]) {
  return items
    .map((item) => ({ item, rank: random() }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ item }) => item)
}
