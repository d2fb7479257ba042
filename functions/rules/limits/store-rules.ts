import { randomUUID } from 'node:crypto'
import { and, desc, eq, type SQL, sql } from 'drizzle-orm'
import { fingerprint } from '../../../shared/protocol/fingerprint.js'
import { MAX_RULES, type Rule, type RuleDefinition, type RuleFiring } from '../../../shared/protocol/routes/rules.js'
import { TracewireError } from '../../../shared/runtime/errors.js'
import { ago } from '../../../shared/server/database-clock.js'
import type { Dependencies } from '../../../shared/server/function.js'
import type { Database } from '../../../shared/server/store/connect.js'
import { ruleFirings, rules } from '../../../shared/server/store/schema/rules.js'
import type { Executor } from '../../../shared/server/store/session-keys.js'

export interface RuleKey {
  project: string
  name: string
}

const isRule = ({ project, name }: RuleKey): SQL | undefined => and(eq(rules.project, project), eq(rules.name, name))

const ruleNotFound = (name: string): TracewireError =>
  new TracewireError('not_found', 'rule_not_found', `There is no rule ${JSON.stringify(name)}.`)

/** One transaction at a time changes a project's rules and counts. One whose instance has frozen is ended. */
export async function lockRules(tx: Executor, project: string): Promise<void> {
  await tx.execute(sql`
    select set_config('idle_in_transaction_session_timeout', '15s', true),
      pg_advisory_xact_lock(hashtext('tracewire rules'), hashtext(${project}))`)
}

/** Queues a check of the unfinished runs that are not stale, and that meet a condition on their row of `sessions`. */
export async function checkRunning(
  tx: Executor,
  project: string,
  staleAfterMs: number,
  only = sql`true`,
): Promise<void> {
  await tx.execute(sql`
    insert into rule_checks (project, session_id)
    select project, session_id from sessions
    where project = ${project} and status in ('planning', 'running', 'paused') and ${only}
      and last_event_at > ${ago(staleAfterMs)}`)
}

const whatItCounts = ({ metric, per, window, filter = {}, currency }: RuleDefinition): string =>
  fingerprint({ metric, per, window, filter, currency })

/** Saving the same rule again changes nothing, so a deployment may do it at each start. */
export async function saveRule(
  { db, settings }: Dependencies,
  key: RuleKey,
  definition: RuleDefinition,
): Promise<void> {
  await db.transaction(async (tx) => {
    await lockRules(tx, key.project)
    const [old] = await tx.select().from(rules).where(isRule(key))
    if (old && fingerprint(old.definition) === fingerprint(definition)) return
    if (old && whatItCounts(old.definition) === whatItCounts(definition)) {
      await tx
        .update(rules)
        .set({ definition, revision: old.revision + 1, uncounted: {}, updatedAt: sql`now()` })
        .where(isRule(key))
    } else {
      await tx.delete(rules).where(isRule(key))
      if ((await tx.$count(rules, eq(rules.project, key.project))) >= MAX_RULES) {
        throw new TracewireError(
          'conflict',
          'too_many_rules',
          `A project may have ${MAX_RULES} rules. Delete one first.`,
        )
      }
      await tx.insert(rules).values({ ...key, id: randomUUID(), definition })
    }
    await checkRunning(tx, key.project, settings.staleAfterMs)
  })
}

export async function removeRule(db: Database, key: RuleKey): Promise<void> {
  await db.transaction(async (tx) => {
    await lockRules(tx, key.project)
    const removed = await tx.delete(rules).where(isRule(key)).returning({ id: rules.id })
    if (removed.length === 0) throw ruleNotFound(key.name)
  })
}

/** A project's rules, or the one of a name. */
export async function selectRules(db: Database, project: string, name?: string): Promise<Rule[]> {
  const lastFiring = sql<RuleFiring | null>`(
    select firing from rule_firings where rule_id = rules.id order by position desc limit 1)`
  const rows = await db
    .select({ rule: rules, lastFiring })
    .from(rules)
    .where(name === undefined ? eq(rules.project, project) : isRule({ project, name }))
    .orderBy(rules.name)
  return rows.map(({ rule, lastFiring }) => ({
    name: rule.name,
    ...rule.definition,
    updatedAt: rule.updatedAt.toISOString(),
    lastFiring: lastFiring ?? undefined,
    ...rule.uncounted,
  }))
}

export async function selectRule(db: Database, { project, name }: RuleKey): Promise<Rule> {
  const [rule] = await selectRules(db, project, name)
  if (!rule) throw ruleNotFound(name)
  return rule
}

export async function selectFirings(db: Database, key: RuleKey, limit: number): Promise<RuleFiring[]> {
  const [rule] = await db.select({ id: rules.id }).from(rules).where(isRule(key))
  if (!rule) throw ruleNotFound(key.name)
  const rows = await db
    .select({ firing: ruleFirings.firing })
    .from(ruleFirings)
    .where(eq(ruleFirings.ruleId, rule.id))
    .orderBy(desc(ruleFirings.position))
    .limit(limit)
  return rows.map(({ firing }) => firing)
}
