import { type SQL, sql } from 'drizzle-orm'
import { isFinalStatus } from '../../../shared/model/trace/lifecycle.js'
import { CONTINUE_RUN } from '../../../shared/protocol/routes/stops.js'
import type { FoldDetails } from '../../../shared/server/rules/queue-checks.js'
import { stopEventId } from '../../../shared/server/stops/request-stop.js'
import type { RuleRow } from '../../../shared/server/store/schema/rules.js'
import { selectStoredIds } from '../../../shared/server/store/select-events.js'
import { type Executor, json, textArray } from '../../../shared/server/store/session-keys.js'
import { scoreOf } from './metrics.js'
import type { Meter, Run } from './run.js'
import { usesWanted } from './scope.js'

const CHECKS_A_ROUND = 500

export async function projectsToCheck(db: Executor): Promise<string[]> {
  const rows = await db.execute<{ project: string }>(sql`
    select project from rule_checks union select project from rule_meters where due_at <= ${new Date().toISOString()}`)
  return rows.map(({ project }) => project)
}

/** Reads only what some rule asks for. The lock keeps a session from being deleted before its meter is written. */
async function selectRuns(tx: Executor, project: string, ids: string[], rules: RuleRow[]): Promise<Run[]> {
  const definitions = rules.map(({ definition }) => definition)
  const uses = definitions.flatMap(usesWanted)
  const scores = definitions.flatMap(({ metric }) => scoreOf(metric) ?? [])
  const asks = definitions.some(({ action }) => action === 'ask')
  const own = sql`project = s.project and session_id = s.session_id`
  const listIf = (needed: boolean, query: SQL): SQL =>
    needed ? sql`(select coalesce(jsonb_agg(item), '[]') from (${query}) as item)` : sql`'[]'::jsonb`
  return tx.execute<Pick<Run, keyof Run>>(sql`
    select s.summary - '{workflow,metadata,snapshots,input}'::text[] as session, false as "hasNews",
      coalesce((select meter from rule_meters where ${own}), '{"rules":{}}') as meter,
      coalesce((select true from imported_sessions where ${own}), false) as imported,
      to_jsonb(array(select kind || ':' || name from session_uses
        where ${uses.length > 0} and ${own} and kind || ':' || name = any(${textArray(uses)}))) as uses,
      ${listIf(
        asks,
        sql`select tool_call_id as id, status = 'approved' as approved,
            extract(epoch from coalesce(decided_at, expires_at)) * 1000 as at
          from confirmations where ${own} and tool_name = ${CONTINUE_RUN} and status <> 'pending'`,
      )} as decisions,
      ${listIf(
        scores.length > 0,
        sql`select name, sum(value::numeric), count(*), floor(extract(epoch from max(stored_at)) * 1000) as at
          from scores where ${own} and (name = any(${textArray(scores)})) is true and value is not null group by name`,
      )} as scores
    from unnest(${textArray(ids)}) as asked(id), lateral (
      select project, session_id, summary from sessions where project = ${project} and session_id = asked.id
      for key share skip locked
    ) as s`)
}

async function findPastStops(tx: Executor, project: string, { session, meter }: Run): Promise<string[]> {
  const asked = Object.values(meter.rules).flatMap(({ request }) => (request?.action === 'stop' ? request.id : []))
  if (asked.length === 0 || session.stopRequested || isFinalStatus(session.status)) return []
  const stored = await selectStoredIds(tx, { project, sessionId: session.id }, asked.map(stopEventId))
  return asked.filter((id) => {
    const eventId = stored.get(stopEventId(id))
    return eventId !== undefined && eventId <= session.lastEventId
  })
}

/** Takes the oldest waiting checks, and the runs whose time has come. `more` says that others may be waiting. */
export async function takeRuns(
  tx: Executor,
  project: string,
  rules: RuleRow[],
): Promise<{ runs: Run[]; more: boolean }> {
  const checks = await tx.execute<{ id: string; position: string | null; details: FoldDetails | null }>(sql`
    (select session_id as id, position, details from rule_checks
      where project = ${project} order by position limit ${CHECKS_A_ROUND})
    union all
    (select session_id, null, null from rule_meters
      where project = ${project} and due_at <= ${new Date().toISOString()} order by due_at limit ${CHECKS_A_ROUND})
    order by position`)
  if (checks.length === 0) return { runs: [], more: false }
  const runs = await selectRuns(tx, project, [...new Set(checks.map(({ id }) => id))], rules)
  for (const run of runs) run.pastStops = await findPastStops(tx, project, run)
  const byId = new Map(runs.map((run) => [run.session.id, run]))
  for (const { id, details } of checks) {
    const run = byId.get(id)
    if (run && details) Object.assign(run, { hasNews: true, meter: { ...run.meter, details } })
  }
  // The check of a session that is being rewritten stays. That of one with no row goes: writing the row queues another.
  const taken = checks.map(({ id, position }) => ({ position, read: byId.has(id) }))
  const removed = await tx.execute(sql`
    delete from rule_checks where ctid = any(array(
      select found.ctid from jsonb_to_recordset(${json(taken)}) as taken(position bigint, read boolean), lateral (
        select ctid from rule_checks as c where project = ${project} and position = taken.position
          and (taken.read or (select true from sessions where project = c.project and session_id = c.session_id) is null)
        for update skip locked
      ) as found))`)
  return { runs, more: checks.length >= CHECKS_A_ROUND && runs.length + removed.count > 0 }
}

export async function saveMeters(
  tx: Executor,
  project: string,
  meters: { sessionId: string; meter: Meter; dueAt?: Date }[],
): Promise<void> {
  await tx.execute(sql`
    insert into rule_meters as old (project, session_id, meter, due_at)
    select ${project}, * from jsonb_to_recordset(${json(meters)}) as sent("sessionId" text, meter jsonb, "dueAt" timestamptz)
    on conflict (project, session_id) do update set (meter, due_at) = (excluded.meter, excluded.due_at)
    where (old.meter, old.due_at) is distinct from (excluded.meter, excluded.due_at)`)
}
