import { sql } from 'drizzle-orm'
import { type Cell, Totals } from '../../../shared/server/stats/cells.js'
import { PERCENTILES, SUMMED } from '../../../shared/server/stats/facts.js'
import { QUARTER_HOUR } from '../../../shared/server/stats/periods.js'
import type { Executor } from '../../../shared/server/store/session-keys.js'
import type { Grouping, GroupRow, Interval } from './stats-query.js'

type Slot = { time: number; day: string }
type Key = string | null
type Sums = Record<(typeof SUMMED)[number], number>

/** The day or hour of each time in the cells. Undefined if one begins within a quarter of an hour, as some did long ago. */
async function selectSlots(tx: Executor, cells: Cell[], interval: Interval): Promise<Map<number, Slot> | undefined> {
  const times = new Set(cells.flatMap(([, , at, before]) => (before === null ? at : [at, before])))
  const rows = await tx.execute<Slot & { at: number; whole: boolean }>(sql`
    select at, date_part('epoch', slot) * 1000 as time, to_char(slot, 'YYYY-MM-DD') as day,
      slot = date_trunc(${interval}, to_timestamp(quarter)) and slot = date_trunc(${interval}, to_timestamp(quarter + ${QUARTER_HOUR - 1})) as whole
    from jsonb_array_elements_text(${JSON.stringify([...times])}::jsonb) as sent, cast(sent as float8) as at,
      lateral (select floor(at / ${QUARTER_HOUR}) * ${QUARTER_HOUR}, date_trunc(${interval}, to_timestamp(at))) as of_at(quarter, slot)`)
  return rows.every(({ whole }) => whole) ? new Map(rows.map((row) => [row.at, row])) : undefined
}

/** As Postgres orders identifiers: by their bytes, and null last. */
const compareKeys = (a: Key, b: Key): number =>
  a === null || b === null ? Number(a === null) - Number(b === null) : Buffer.compare(Buffer.from(a), Buffer.from(b))

/** What `groupsFromRows` gives for the facts in some cells. Undefined if they cannot tell. */
export async function groupsFromCells(
  tx: Executor,
  cells: Cell[],
  { by, interval, limit }: Grouping,
): Promise<GroupRow[] | undefined> {
  const slots = interval ? await selectSlots(tx, cells, interval) : new Map<number, Slot>()
  if (!slots) return undefined

  // What is ranked is a key with all its intervals, or else one interval.
  const ranked = new Map<Key | number | undefined, { key: Key; weight: number; cells: Cell[] }>()
  for (const cell of cells) {
    const [[agent = null], name, at, , , [count = 0]] = cell
    const key = by === 'agent' ? agent : name
    const id = by ? key : slots.get(at)?.time
    const entry = ranked.get(id) ?? { key, weight: by ? 0 : Number(id), cells: [] }
    ranked.set(id, entry)
    if (by) entry.weight += count
    entry.cells.push(cell)
  }
  const first = [...ranked.values()]
    .sort((a, b) => b.weight - a.weight || compareKeys(a.key, b.key))
    .slice(0, limit + 1)

  const rows = first.flatMap(({ key, cells }, place) => {
    const groups = new Map<number | undefined, { slot?: Slot; totals: Totals }>()
    for (const cell of cells) {
      const [, , at, before] = cell
      const slot = slots.get(at)
      const group = groups.get(slot?.time) ?? { slot, totals: new Totals() }
      groups.set(slot?.time, group)
      group.totals.add(cell, before === null || slots.get(before)?.time !== slot?.time)
    }
    return [...groups.values()].map(({ slot, totals }) => ({
      key,
      time: slot?.time ?? null,
      day: slot?.day ?? null,
      sessions: totals.sessions,
      ...(Object.fromEntries(SUMMED.map((name, column) => [name, totals.sums[column]])) as Sums),
      latency: totals.durations.percentiles(PERCENTILES),
      rank: place + 1,
      cost: totals.cost,
    }))
  })
  return rows.sort((a, b) => (a.time ?? 0) - (b.time ?? 0) || a.rank - b.rank)
}
