import { sql } from 'drizzle-orm'
import type { SessionKey } from '../../model/events/session-key.js'
import type { Streak } from '../../model/trace/repeats.js'
import type { Dependencies } from '../function.js'
import type { Executor } from '../store/session-keys.js'

/** Wakes one instance that checks rules. It is only a hint: they also look by themselves, once a second. */
export const CHECK_RULES_SUBJECT = 'tracewire.rules.check'

/** What rules need of a session's fold, beyond its row in `sessions`. */
export interface FoldDetails {
  toolCallsEnded: number
  streaks: Streak[]
  unpricedModels: string[]
}

/** Asks for sessions to be checked against their projects' rules. Call it in the transaction that changes them. */
export async function queueRuleChecks(
  tx: Executor,
  sessions: readonly (SessionKey & { details?: FoldDetails })[],
): Promise<void> {
  if (sessions.length === 0) return
  await tx.execute(sql`
    insert into rule_checks (project, session_id, details)
    select * from jsonb_to_recordset(${JSON.stringify(sessions)}::jsonb)
      as changed(project text, "sessionId" text, details jsonb)
    where exists (select from rules where project = changed.project)`)
}

/** To be called once the checks are committed. */
export function wakeRules({ nats }: Pick<Dependencies, 'nats'>): void {
  if (!nats.isClosed()) nats.publish(CHECK_RULES_SUBJECT)
}

export async function projectsWithRules(db: Executor, projects: Iterable<string>): Promise<Set<string>> {
  const rows = await db.execute<{ name: string }>(sql`
    select name from jsonb_array_elements_text(${JSON.stringify([...new Set(projects)])}::jsonb) as asked(name)
    where exists (select from rules where project = asked.name)`)
  return new Set(rows.map(({ name }) => name))
}
