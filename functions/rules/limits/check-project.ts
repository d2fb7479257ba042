import { eq, sql } from 'drizzle-orm'
import { isFinalStatus } from '../../../shared/model/trace/lifecycle.js'
import type { Dependencies } from '../../../shared/server/function.js'
import { announceStops, requestPause, requestStop } from '../../../shared/server/stops/request-stop.js'
import type { Database } from '../../../shared/server/store/connect.js'
import { type RuleRow, ruleFirings, rules as table } from '../../../shared/server/store/schema/rules.js'
import { queueWebhooks } from '../../../shared/server/webhooks/outbox.js'
import { type Case, judge, type Verdict } from './judge.js'
import { type Clock, readMetric, scoreOf } from './metrics.js'
import type { Run } from './run.js'
import { coveredBy, hasSubject, subjectOf, windowAt } from './scope.js'
import { checkRunning, lockRules } from './store-rules.js'
import { saveMeters, takeRuns } from './store-runs.js'
import { Totals } from './totals.js'

const FIRINGS_A_STATEMENT = 2000

type Transaction = Parameters<Parameters<Database['transaction']>[0]>[0]
type Judged = Pick<Case, 'rule' | 'run'> & Verdict

function casesOf(rule: RuleRow, runs: Run[], clock: Clock): Case[] {
  const { definition } = rule
  const covers = coveredBy(definition)
  const isScore = scoreOf(definition.metric) !== undefined
  // A late score does not bring an old run before the rules that were made since.
  const current = runs.filter((run) => isScore || run.hasNews || !isFinalStatus(run.session.status))
  return current.flatMap((run) => {
    const subject = covers(run) ? subjectOf(rule, run) : undefined
    if (subject === undefined && !run.meter.rules[rule.id]) return []
    const memory = run.meter.rules[rule.id] ?? {}
    run.meter.rules[rule.id] = memory
    const reading = readMetric(run, definition, clock)
    const at = Math.min(reading.at ?? Date.parse(run.session.lastEventTime), clock.now)
    const bucket = subject === undefined ? undefined : { subject, window: windowAt(definition.window, at) }
    return { rule, run, memory, bucket, reading }
  })
}

async function judgeAll(tx: Transaction, rules: RuleRow[], runs: Run[], clock: Clock): Promise<Judged[]> {
  const cases = rules.flatMap((rule) => casesOf(rule, runs, clock))
  const totals = new Totals()
  for (const { rule, memory, bucket } of cases) {
    if (rule.definition.per === 'session') continue
    for (const each of [memory.share?.bucket, bucket]) if (each) totals.of(rule.id, each)
  }
  await totals.load(tx)
  const judged = cases.map((of) => ({ rule: of.rule, run: of.run, ...judge(of, totals, clock) }))
  await totals.save(tx)
  return judged
}

/** Leaves out what deleted rules remembered, and the rules that have nothing to remember. */
async function remember(
  tx: Transaction,
  project: string,
  rules: RuleRow[],
  runs: Run[],
  judged: Judged[],
): Promise<void> {
  const ids = new Set(rules.map(({ id }) => id))
  const due = new Map<Run, number>()
  for (const { run, dueAt } of judged) if (dueAt) due.set(run, Math.min(dueAt, due.get(run) ?? dueAt))
  const meters = runs.map((run) => {
    const kept = Object.entries(run.meter.rules).filter(
      ([id, memory]) => ids.has(id) && Object.values(memory).some(Boolean),
    )
    const dueAt = due.get(run)
    const meter = { ...run.meter, rules: Object.fromEntries(kept) }
    return { sessionId: run.session.id, meter, dueAt: dueAt ? new Date(dueAt) : undefined }
  })
  await saveMeters(tx, project, meters)
}

async function fire(tx: Transaction, project: string, judged: Judged[]): Promise<void> {
  const fired = judged.flatMap(({ rule, run, firing }) => (firing ? { rule, run, firing } : []))
  for (let start = 0; start < fired.length; start += FIRINGS_A_STATEMENT) {
    const some = fired.slice(start, start + FIRINGS_A_STATEMENT)
    await tx
      .insert(ruleFirings)
      .values(
        some.map(({ rule, firing }) => ({
          project,
          sessionId: firing.sessionId,
          id: firing.id,
          ruleId: rule.id,
          firing,
        })),
      )
      .onConflictDoNothing()
    await queueWebhooks(
      tx,
      some.map(({ run, firing }) => ({
        project,
        // The outbox drops what is about a replay, but this is about the total that the replay added to.
        sessionId: run.session.replayOf === undefined ? firing.sessionId : undefined,
        type: 'rule.triggered',
        key: firing.id,
        data: firing,
      })),
    )
  }
}

/** Asks the runs to stop or pause. Those that share a crossed total are checked next, even if they are silent. */
async function enforce(tx: Transaction, project: string, judged: Judged[], { staleAfterMs }: Clock): Promise<boolean> {
  for (const { rule, run, request } of judged) {
    if (!request) continue
    const [key, requestedBy] = [{ project, sessionId: run.session.id }, `rule ${rule.name}`]
    const { id, action, reason } = request
    if (action === 'stop') await requestStop(tx, key, { id, reason, requestedBy })
    else await requestPause(tx, key, { id, question: reason, requestedBy })
  }
  const shared = judged.flatMap(({ rule: { definition }, firing }) =>
    firing && definition.per !== 'session' && definition.action !== 'notify'
      ? hasSubject(definition, firing.subject)
      : [],
  )
  if (shared.length > 0) await checkRunning(tx, project, staleAfterMs, sql`(${sql.join(shared, sql` or `)})`)
  return shared.length > 0
}

/**
 * Checks a batch of a project's changed runs against its rules. Counts, firings, webhooks and requests to stop are
 * committed together, or the checks stay queued. Returns whether there may be more.
 */
export async function checkProject(deps: Dependencies, project: string): Promise<boolean> {
  const { more, judged } = await deps.db.transaction(async (tx) => {
    await lockRules(tx, project)
    const rules = await tx.select().from(table).where(eq(table.project, project)).orderBy(table.name)
    const { runs, more } = await takeRuns(tx, project, rules)
    if (runs.length === 0) return { more, judged: [] }
    const clock = { now: Date.now(), staleAfterMs: deps.settings.staleAfterMs }
    const uncountedBefore = rules.map(({ uncounted }) => JSON.stringify(uncounted))
    const judged = await judgeAll(tx, rules, runs, clock)
    await remember(tx, project, rules, runs, judged)
    await fire(tx, project, judged)
    for (const [at, { id, name, uncounted }] of rules.entries()) {
      if (JSON.stringify(uncounted) === uncountedBefore[at]) continue
      await tx.update(table).set({ uncounted }).where(eq(table.id, id))
      deps.log.warn({ project, rule: name, ...uncounted }, 'a cost rule cannot count some calls')
    }
    return { more: (await enforce(tx, project, judged, clock)) || more, judged }
  })
  if (judged.some(({ request }) => request)) await announceStops(deps)
  return more
}
