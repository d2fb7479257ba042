import { type SQL, sql } from 'drizzle-orm'
import { SESSION_STATUSES } from '../../../shared/model/events/event.js'
import { asName, clampTime, formatTime } from '../../../shared/model/trace/fields.js'
import { isFinalStatus } from '../../../shared/model/trace/lifecycle.js'
import { SCORER_ENVIRONMENT } from '../../../shared/protocol/jobs/score-job.js'
import { readTimeFilter, type SessionFilter } from '../../../shared/protocol/routes/find.js'
import { hasScore, scoreConditions } from '../../../shared/server/scores/score-conditions.js'
import { isEvaluationId, isRunOfExperiment } from '../../../shared/server/store/evaluation-sessions.js'
import { metadataName, type UseKind } from '../../../shared/server/store/session-labels.js'
import { ORDERS, type Order } from './list-order.js'

/** Which sessions a caller wants, and may see. */
export interface SessionQuery {
  project: string
  /** A viewer token's restriction. It holds whatever the filter says. */
  viewer?: { sessionId?: string; userId?: string }
  filter: SessionFilter
  staleAfterMs: number
}

/** Joins conditions, leaving out those that do not apply. */
export function allOf(conditions: (SQL | undefined | false)[]): SQL {
  return sql.join(
    [sql`true`, ...conditions.filter((condition) => condition !== undefined && condition !== false)],
    sql` and `,
  )
}

/** Names are stored cut to a length, so a filter is cut in the same way. */
const named = (column: SQL, name: string | undefined): SQL | undefined =>
  name === undefined ? undefined : sql`${column} = ${asName(name) ?? ''}`

/** Conditions on a row `s` of `sessions`, of which one must hold. No row meets two, and each has one status. */
export function statusChoices(statuses: string, staleAfterMs: number): SQL[] {
  const asked = statuses.split(',')
  const silentSince = formatTime(clampTime(Date.now() - staleAfterMs))
  return SESSION_STATUSES.flatMap((status) => {
    if (asked.includes(status)) return sql`s.status = ${status}`
    return asked.includes('stale') && !isFinalStatus(status)
      ? sql`(s.status = ${status} and s.last_event_at <= ${silentSince})`
      : []
  })
}

/** The `from` and `to` filters in epoch milliseconds. */
export function timeBounds({ from, to, timeZone }: SessionFilter): { from?: number; to?: number } {
  const read = (text: string | undefined, bound: 'from' | 'to'): number | undefined =>
    text === undefined ? undefined : readTimeFilter(text, bound, timeZone)
  return { from: read(from, 'from'), to: read(to, 'to') }
}

/** The same as a condition on a row `s` that has the session's start. */
export function startedWithin(filter: SessionFilter): SQL {
  const { from, to } = timeBounds(filter)
  return allOf([
    from !== undefined && sql`s.started_at >= ${formatTime(from)}`,
    to !== undefined && sql`s.started_at <= ${formatTime(to)}`,
  ])
}

/** The filters that `session_uses` answers, each as a condition on a row of it. */
export function usesOf(filter: SessionFilter): SQL[] {
  const isUse = (kind: UseKind, name: string | undefined): SQL[] =>
    name === undefined ? [] : [sql`kind = ${kind} and ${named(sql`name`, name)}`]
  return [
    ...(['tool', 'model', 'release', 'environment'] as const).flatMap((kind) => isUse(kind, filter[kind])),
    ...[filter.tag].flat().flatMap((tag) => isUse('tag', tag)),
    ...Object.entries(filter.metadata ?? {}).flatMap(([key, value]) => isUse('metadata', metadataName(key, value))),
  ]
}

/** "is true" hides the name from the planner, which might else read every use of it for each session. */
function uses(condition: SQL): SQL {
  return sql`(select true from session_uses u
    where u.project = s.project and u.session_id = s.session_id and (${condition}) is true limit 1)`
}

/** The filters that ask for a least value, as conditions on a row `s` of `sessions`, each with the order of its index. */
export function minimums({ minCost, minDurationMs }: SessionFilter): { order: Order; condition: SQL }[] {
  const atLeast = (order: Order, least: number | undefined): ReturnType<typeof minimums> =>
    least === undefined ? [] : [{ order, condition: sql`${order.key} >= ${String(least)}` }]
  return [...atLeast(ORDERS.cost, minCost), ...atLeast(ORDERS.duration, minDurationMs)]
}

/** The filters that ask for one value of an indexed column, as conditions on a row `s` of `sessions`. */
export function equalities({ viewer, filter }: SessionQuery): SQL[] {
  return [
    viewer?.sessionId === undefined ? undefined : sql`s.session_id = ${viewer.sessionId}`,
    viewer?.userId === undefined ? undefined : sql`s.user_id = ${viewer.userId}`,
    named(sql`s.conversation_id`, filter.conversationId),
    named(sql`s.replay_of`, filter.replayOf),
    named(sql`s.user_id`, filter.userId),
    named(sql`s.agent_id`, filter.agentId),
    named(sql`s.app`, filter.app),
  ].filter((condition) => condition !== undefined)
}

/** Datasets' copies and experiments' runs are no part of production, so they are left out unless asked for. */
function ofExperiment({ viewer, filter }: SessionQuery): SQL | undefined {
  const id = sql`s.session_id`
  if (filter.experiment !== undefined) return isRunOfExperiment(id, filter.experiment)
  return (filter.replayOf ?? viewer?.sessionId) === undefined ? sql`not ${isEvaluationId(id)}` : undefined
}

/** Every condition on a row `s` of `sessions`, except the text search. */
export function matches(query: SessionQuery): SQL {
  const { project, filter, staleAfterMs } = query
  return allOf([
    sql`s.project = ${project}`,
    ...equalities(query),
    ofExperiment(query),
    filter.environment === undefined && sql`s.summary ->> 'environment' is distinct from ${SCORER_ENVIRONMENT}`,
    filter.status !== undefined && sql`(${sql.join(statusChoices(filter.status, staleAfterMs), sql` or `)})`,
    startedWithin(filter),
    ...minimums(filter).map(({ condition }) => condition),
    ...usesOf(filter).map(uses),
    ...scoreConditions(query).map(hasScore),
  ])
}
