import { type SQL, sql } from 'drizzle-orm'
import { isEvaluationSession } from '../../../shared/model/events/evaluation-sessions.js'
import { asName } from '../../../shared/model/trace/fields.js'
import type { RuleDefinition } from '../../../shared/protocol/routes/rules.js'
import type { RuleRow } from '../../../shared/server/store/schema/rules.js'
import { metadataName } from '../../../shared/server/store/session-labels.js'
import type { Bucket, Run } from './run.js'

const OWN_FIELDS = ['userId', 'agentId', 'conversationId', 'app'] as const
const SPENDING = new Set(['cost', 'tokens', 'modelCalls'])
const LENGTHS = { hour: 3_600_000, day: 86_400_000 }

/** The rows of `session_uses` that a filter asks for, as `kind:name`. */
export function usesWanted({ filter = {} }: RuleDefinition): string[] {
  const named = (kind: string, name?: string): string[] => (name === undefined ? [] : [`${kind}:${asName(name)}`])
  return [
    ...(['tool', 'model', 'release', 'environment'] as const).flatMap((kind) => named(kind, filter[kind])),
    ...[filter.tag].flat().flatMap((tag) => named('tag', tag)),
    ...Object.entries(filter.metadata ?? {}).map(([key, value]) => `metadata:${metadataName(key, value)}`),
  ]
}

/** Gives the test of whether a rule is about a run. Of a replay, only what its live calls add to a total counts. */
export function coveredBy(rule: RuleDefinition): (run: Run) => boolean {
  const { filter = {} } = rule
  const wanted = usesWanted(rule)
  const countsReplays = rule.per !== 'session' && SPENDING.has(rule.metric)
  return ({ session, uses, imported }) =>
    !imported &&
    !isEvaluationSession(session.id) &&
    (countsReplays || session.replayOf === undefined) &&
    OWN_FIELDS.every((field) => filter[field] === undefined || asName(filter[field]) === (session[field] ?? '')) &&
    wanted.every((use) => uses.includes(use))
}

/** The id of the run, its user, its agent or its project. Undefined if it names no such one. */
export function subjectOf({ project, definition: { per } }: RuleRow, { session }: Run): string | undefined {
  if (per === 'agent') return session.agentId ?? session.agentName ?? session.app
  return per === 'user' ? session.userId : per === 'project' ? project : session.id
}

/** `subjectOf` as a condition on a row of `sessions`, for a rule that is not per session. */
export function hasSubject({ per }: RuleDefinition, subject: string): SQL {
  if (per === 'agent') return sql`coalesce(agent_id, agent_name, app) = ${subject}`
  return per === 'user' ? sql`user_id = ${subject}` : sql`true`
}

/** The calendar hour, day or month around a time, in UTC. */
export function windowAt(window: RuleDefinition['window'], time: number): Bucket['window'] {
  if (window === undefined) return undefined
  if (window === 'month') {
    const [year, month] = [new Date(time).getUTCFullYear(), new Date(time).getUTCMonth()]
    return { start: Date.UTC(year, month), end: Date.UTC(year, month + 1) }
  }
  const start = time - (time % LENGTHS[window])
  return { start, end: start + LENGTHS[window] }
}

export const keyOf = ({ subject, window }: Bucket): string => `${window?.start ?? ''} ${subject}`
