import { sql } from 'drizzle-orm'
import { isEvaluationId } from '../store/evaluation-sessions.js'
import type { Executor } from '../store/session-keys.js'
import { type Cell, LABELS, mergeCells, periodsOf, selectCells, startedIn } from './cells.js'
import { SUBJECTS, type Subject } from './facts.js'
import { DAY, type Period, partsOf, QUARTER_HOUR, WIDTHS } from './periods.js'

/** More cells than this save little over the rows, and would be written again with every change. */
const MAX_CELLS = 2000

/**
 * A period with more sessions than this is put together from its parts. That bounds what a change makes us read again,
 * and what a question that cuts through the period reads. Time zones cut the wider ones every day.
 */
const maxSessions = ({ start, end }: Period): number => (end - start > QUARTER_HOUR ? 50 : 1000)

type Rollup = Record<Subject, Cell[] | null>
const UNFINISHED: Rollup = { run: null, model: null, tool: null }

function rollUp(period: Period, parts: readonly Rollup[]): Rollup {
  const of = (subject: Subject): Cell[] | null => {
    if (parts.some((part) => part[subject] === null)) return null
    const cells = mergeCells(
      parts.flatMap((part) => part[subject] ?? []),
      period,
    )
    return cells.length > MAX_CELLS ? null : cells
  }
  return { run: of('run'), model: of('model'), tool: of('tool') }
}

/** Takes a day's changes off the list, with every rollup that one of them falls in. */
async function dropOutdated(tx: Executor, project: string, day: Period): Promise<void> {
  await tx.execute(sql`
    with taken as (
      delete from stats_changes where project = ${project} and second >= ${day.start} and second < ${day.end} returning second
    )
    delete from stats_rollups where ctid = any(array(
      select (select ctid from stats_rollups where project = ${project} and width = hit.width and start = hit.start)
      from (select distinct width, second / width * width as start from taken, unnest(${sql.raw(`array[${WIDTHS}]`)}) as width) as hit))`)
}

/** For each period, its rollup if it has one, and otherwise its sessions, counted to just past `maxSessions`. */
async function survey(
  tx: Executor,
  project: string,
  periods: readonly Period[],
): Promise<(Rollup & { sessions: number | null })[]> {
  const limit = Math.max(...periods.map(maxSessions)) + 1
  return tx.execute<Rollup & { sessions: number | null }>(sql`
    select run_cells as run, model_cells as model, tool_cells as tool, case when stored.width is null then
      (select count(*)::int from (select from ${startedIn(project)} order by started_at limit ${limit}) as some_of) end as sessions
    from ${periodsOf(periods)} left join lateral (
      select * from stats_rollups
      where project = ${project} and width = period."end" - period.start and start = period.start limit 1
    ) as stored on true order by place`)
}

async function readRows(tx: Executor, project: string, periods: readonly Period[]): Promise<Map<Period, Rollup>> {
  const request = { project, periods, chosen: sql`not ${isEvaluationId(sql`s.session_id`)}` }
  const cells: Cell[][][] = []
  for (const subject of SUBJECTS)
    cells.push(await selectCells(tx, { ...request, subject, labels: Object.values(LABELS) }))
  return new Map(
    periods.map((period, place) => {
      const [run = [], model = [], tool = []] = cells.map((each) => each[place])
      return [period, rollUp(period, [{ run, model, tool }])]
    }),
  )
}

async function store(tx: Executor, project: string, rollups: ReadonlyMap<Period, Rollup>): Promise<void> {
  if (rollups.size === 0) return
  const rows = [...rollups].map(([{ start, end }, rollup]) => ({ width: end - start, start, ...rollup }))
  await tx.execute(sql`
    insert into stats_rollups (project, width, start, run_cells, model_cells, tool_cells)
    select ${project}, * from json_to_recordset(${JSON.stringify(rows)}::json)
      as sent(width int, start bigint, run json, model json, tool json)`)
}

/**
 * Brings the rollups of one day in UTC up to date, reading only the periods that changed. Once `isLate`, it leaves
 * the rest as changes, having done some. The transaction must be the only one that rolls up, and read committed:
 * the rows are then at least as new as the changes taken, and a later change stays listed and marks what it outdates.
 */
export async function rollUpDay(tx: Executor, project: string, start: number, isLate: () => boolean): Promise<void> {
  let hasProgressed = false

  /** The rollups of those periods that have sessions. They all have one width. */
  async function complete(periods: readonly Period[]): Promise<Rollup[]> {
    const kept: Rollup[] = []
    const small: Period[] = []
    const large: Period[] = []
    for (const [place, { sessions, ...stored }] of (await survey(tx, project, periods)).entries()) {
      const period = periods[place] as Period
      if (sessions === null) kept.push(stored)
      else if (sessions > maxSessions(period) && partsOf(period).length > 0) large.push(period)
      else if (sessions > 0) small.push(period)
    }
    const made = await readRows(tx, project, small)
    hasProgressed ||= small.length > 0
    for (const period of large) {
      if (hasProgressed && isLate()) {
        await tx.execute(sql`insert into stats_changes values (${project}, ${period.start})`)
        made.set(period, UNFINISHED)
      } else made.set(period, rollUp(period, await complete(partsOf(period))))
    }
    await store(tx, project, made)
    return [...kept, ...made.values()]
  }

  const day = { start, end: start + DAY }
  await dropOutdated(tx, project, day)
  await complete([day])
}
