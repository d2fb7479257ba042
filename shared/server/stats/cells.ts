import { type SQL, sql } from 'drizzle-orm'
import { Money } from '../../model/trace/money.js'
import type { Executor } from '../store/session-keys.js'
import { Durations, type StoredDurations } from './durations.js'
import { factsOf, SUMMED, type Subject } from './facts.js'
import { type Period, QUARTER_HOUR } from './periods.js'

/** What a rollup keeps sessions apart by, on a row `s` of `sessions`. These filters need no rows. */
export const LABELS = {
  agentId: sql`s.agent_id`,
  environment: sql`s.summary ->> 'environment'`,
  release: sql`s.summary ->> 'release'`,
}
export type Label = keyof typeof LABELS

/** The totals of facts that are alike. It is a list, since rollups store many. */
export type Cell = [
  /** In the order of `LABELS`. */
  labels: (string | null)[],
  /** The model or tool. */
  name: string | null,
  /** The quarter of an hour in which they began. A rollup gives its own start for any time in its period. */
  at: number,
  /**
   * When these sessions last made such a call before `at`, if they did. They are new to a day or an hour only if that
   * was in another, which is how distinct sessions are counted in any time zone.
   */
  before: number | null,
  sessions: number,
  /** In the order of `SUMMED`. */
  sums: number[],
  cost: Record<string, string>,
  durations: StoredDurations,
]

/** The sum of some cells. */
export class Totals {
  sessions = 0
  readonly sums = SUMMED.map(() => 0)
  readonly durations = new Durations()
  private readonly amounts = new Map<string, Money>()

  /** `isNew` says that the cell's sessions are not in these totals already. */
  add([, , , , sessions, sums, cost, durations]: Cell, isNew: boolean): void {
    if (isNew) this.sessions += sessions
    for (const [place, sum] of sums.entries()) this.sums[place] = (this.sums[place] ?? 0) + sum
    for (const [currency, amount] of Object.entries(cost))
      this.amounts.set(currency, Money.add(this.amounts.get(currency) ?? 0, amount))
    this.durations.add(durations)
  }

  get cost(): Record<string, string> {
    return Object.fromEntries([...this.amounts].map(([currency, amount]) => [currency, amount.toFixed()]))
  }
}

type Place = [labels: Cell[0], name: Cell[1], at: Cell[2], before: Cell[3]]

/** As few cells as say the same, to anyone who takes the period as a whole. */
export function mergeCells(cells: readonly Cell[], { start, end }: Period): Cell[] {
  const blurred = (time: number): number => (time >= start && time < end ? start : time)
  const merged = new Map<string, { place: Place; totals: Totals }>()
  for (const cell of cells) {
    const [labels, name, at, before] = cell
    const isNew = before === null || blurred(before) !== blurred(at)
    const place: Place = [labels, name, blurred(at), before !== null && isNew ? blurred(before) : null]
    const id = JSON.stringify(place)
    const entry = merged.get(id) ?? { place, totals: new Totals() }
    merged.set(id, entry)
    entry.totals.add(cell, isNew)
  }
  return [...merged.values()].map(({ place, totals }) => [
    ...place,
    totals.sessions,
    totals.sums,
    totals.cost,
    totals.durations.toJSON(),
  ])
}

/** Periods as a relation `period(place, start, "end")`, where `place` is the index in the list. */
export function periodsOf(periods: readonly Period[]): SQL {
  const rows = periods.map((period, place) => ({ place, ...period }))
  return sql`jsonb_to_recordset(${JSON.stringify(rows)}::jsonb) as period(place int, start bigint, "end" bigint)`
}

/** What follows `from` to give the sessions that started in a row of `periodsOf`. */
export function startedIn(project: string): SQL {
  return sql`sessions where project = ${project}
    and started_at >= to_timestamp(period.start) and started_at < to_timestamp(period."end")`
}

/** Which cells to work out from the rows. */
export interface CellRequest {
  project: string
  subject: Subject
  periods: readonly Period[]
  /** A condition on a row `s` of `sessions`. */
  chosen: SQL
  labels: readonly SQL[]
}

// A fact has a row for each of its currencies, and is counted with the first.
const SUMS = sql.raw(SUMMED.map((name) => `coalesce(sum("${name}") filter (where counted), 0)`).join(', '))

/** The cells of the sessions that started in each period. */
export async function selectCells(tx: Executor, request: CellRequest): Promise<Cell[][]> {
  const { project, subject, periods, chosen, labels } = request
  const cells = periods.map((): Cell[] => [])
  if (periods.length === 0) return cells
  const width = sql.raw(String(QUARTER_HOUR))
  const previous =
    subject === 'run' ? sql`null::float8` : sql`lag(quarter) over (partition by session_id, name order by quarter)`
  const rows = await tx.execute<{ place: number; cell: Cell }>(sql`
    with facts as (
      select place, labels, session_id, fact.*, floor(date_part('epoch', at) / ${width}) * ${width} as quarter
      from ${periodsOf(periods)}, lateral (
        select s.*, array[${sql.join([...labels], sql`, `)}]::text[] collate "C" as labels
        from (select * from ${startedIn(project)} offset 0) as s where ${chosen} offset 0
      ) as s, ${factsOf(subject)}
    ), amounts as (
      select facts.*, currency, amount, coalesce(nth, 1) = 1 as counted
      from (select *, ${previous} as previous from facts) as facts
        left join lateral jsonb_each_text(cost) with ordinality as each(currency, amount, nth) on true
    )
    select place, json_build_array(labels, name, quarter, nullif(previous, quarter),
      count(*) filter (where counted and previous is distinct from quarter),
      json_build_array(${SUMS}),
      case when currency is null then '{}' else json_build_object(currency, coalesce(sum(amount::numeric), 0)::text) end,
      coalesce(array_agg(duration_ms) filter (where counted and duration_ms is not null), '{}')) as cell
    from amounts group by place, labels, name, quarter, nullif(previous, quarter), currency`)
  for (const { place, cell } of rows) cells[place]?.push(cell)
  return cells
}
