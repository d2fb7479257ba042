import { sql } from 'drizzle-orm'
import { asName, clampTime } from '../../../shared/model/trace/fields.js'
import { SCORER_ENVIRONMENT } from '../../../shared/protocol/jobs/score-job.js'
import { type Cell, LABELS, type Label, selectCells } from '../../../shared/server/stats/cells.js'
import { DAY, type Period, WIDTHS } from '../../../shared/server/stats/periods.js'
import type { Executor } from '../../../shared/server/store/session-keys.js'
import { allOf, matches, type SessionQuery, timeBounds } from '../list/filter-sessions.js'
import type { Grouping } from './stats-query.js'

const LABEL_NAMES = Object.keys(LABELS) as Label[]
const EVERY_WIDTH = sql.raw(`array[${WIDTHS}]`)

/** Whether rollups keep apart all that a question does. */
function canUseRollups({ viewer, filter }: SessionQuery, { by, subject }: Grouping): boolean {
  const served: string[] = ['from', 'to', 'timeZone', subject, ...LABEL_NAMES]
  const asked = Object.entries(filter).flatMap(([name, value]) => (value === undefined ? [] : name))
  return !viewer && by !== 'user' && asked.every((name) => served.includes(name))
}

/** What `matches` asks of a session's labels. */
function hasLabels({ filter }: SessionQuery): (cell: Cell) => boolean {
  const tests = LABEL_NAMES.map((label): ((value: string | null) => boolean) => {
    if (filter[label] === undefined) return (value) => label !== 'environment' || value !== SCORER_ENVIRONMENT
    const wanted = asName(filter[label])
    return (value) => value === wanted
  })
  return ([labels]) => tests.every((test, place) => test(labels[place] ?? null))
}

/** The widest rollups that are up to date, and lie wholly between two times and in one interval. In order of time. */
function selectRollups(
  tx: Executor,
  project: string,
  { subject, interval }: Grouping,
  whole: Period,
): Promise<(Period & { cells: Cell[] })[]> {
  const cells = sql.identifier(`${subject}_cells`)
  const usable = allOf([
    sql`r.start >= ${whole.start} and r.start + r.width <= ${whole.end} and ${cells} is not null`,
    interval &&
      sql`date_trunc(${interval}, to_timestamp(r.start)) = date_trunc(${interval}, to_timestamp(r.start + r.width - 1))`,
    sql`(select second from stats_changes where project = ${project} and second >= r.start and second < r.start + r.width
      order by second limit 1) is null`,
  ])
  return tx.execute<Period & { cells: Cell[] }>(sql`
    with recursive walk(level, start, "end", cells) as (
      select 0, ${whole.start - DAY}::bigint, ${whole.end}::bigint, null::json
      union all
      select level + 1, part.* from walk, lateral (
        select r.start, r.start + r.width, case when ${usable} then ${cells} end from stats_rollups r
        where project = ${project} and r.width = (${EVERY_WIDTH})[level + 1] and r.start >= walk.start and r.start < walk."end"
          and r.start + r.width > ${whole.start} and r.start < ${whole.end} offset 0
      ) as part where walk.cells is null
    )
    select start::float8, "end"::float8, cells from walk where cells is not null order by walk.start`)
}

/** What is left of a period without some parts of it, which are in order. */
function without({ start, end }: Period, parts: readonly Period[]): Period[] {
  return [...parts, { start: end }]
    .map((part, place) => ({ start: parts[place - 1]?.end ?? start, end: part.start }))
    .filter((gap) => gap.start < gap.end)
}

/**
 * Cells that count each matching session once: from rollups where they serve, and from the rows between them.
 * The agent is their first label. Undefined if no rollup serves.
 */
export async function gatherCells(tx: Executor, query: SessionQuery, grouping: Grouping): Promise<Cell[] | undefined> {
  if (!canUseRollups(query, grouping)) return undefined
  const { project, filter } = query
  const { subject, by, only } = grouping
  const { from = 0, to = clampTime(Number.POSITIVE_INFINITY) } = timeBounds(filter)
  const [start, end] = [from / 1000, (to + 1) / 1000]

  // After a burst of ingest the planner's statistics are far behind, and it would read a whole table for each period.
  await tx.execute(sql`set local enable_seqscan = off`)
  const rollups = await selectRollups(tx, project, grouping, { start: Math.ceil(start), end: Math.floor(end) })
  const periods = rollups.length === 0 ? [] : without({ start: Math.floor(start), end: Math.ceil(end) }, rollups)
  const labels = by === 'agent' ? [LABELS.agentId] : []
  const rest = await selectCells(tx, { project, subject, periods, chosen: matches(query), labels })
  await tx.execute(sql`set local enable_seqscan to default`)
  if (rollups.length === 0) return undefined
  const rolledUp = rollups.flatMap(({ cells }) => cells).filter(hasLabels(query))
  return rolledUp.concat(rest.flat()).filter(([, name]) => only === undefined || name === only)
}
