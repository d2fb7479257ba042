import type { Hono } from 'hono'
import type { Subscription } from 'nats'
import { coalesce } from '../../../shared/runtime/waiting.js'
import type { Dependencies } from '../../../shared/server/function.js'
import type { AppEnv } from '../../../shared/server/http/env.js'
import { type Background, forEachAlone, runPeriodically, together } from '../../../shared/server/periodic-tasks.js'
import { CHECK_RULES_SUBJECT } from '../../../shared/server/rules/queue-checks.js'
import { failureReporter } from '../../../shared/server/task-failures.js'
import { checkProject } from './check-project.js'
import { mountRules } from './routes.js'
import { projectsToCheck } from './store-runs.js'
import { dropPastTotals } from './totals.js'

/** Projects take turns, a batch each, until none has more. */
async function checkRules(deps: Dependencies): Promise<void> {
  for (let more = true; more && !deps.draining.aborted; ) {
    more = false
    await forEachAlone(await projectsToCheck(deps.db), async (project) => {
      if (await checkProject(deps, project)) more = true
    })
  }
}

/** Mounts the routes of rules, and gives the background work that applies them. */
export function serveLimits(app: Hono<AppEnv>, deps: Dependencies): Background {
  mountRules(app, deps)
  const check = coalesce(() => checkRules(deps))
  let wakeUps: Subscription | undefined
  const listening = {
    start(): void {
      const report = failureReporter(deps, 'check_rules')
      wakeUps = deps.nats.subscribe(CHECK_RULES_SUBJECT, { queue: 'rules', callback: () => void check().catch(report) })
    },
    stop: async () => wakeUps?.unsubscribe(),
  }
  return together(
    listening,
    runPeriodically(deps, {}, { check_rules: check }),
    runPeriodically(
      deps,
      { intervalMs: deps.settings.retentionIntervalMs },
      { drop_rule_totals: () => dropPastTotals(deps.db) },
    ),
  )
}
