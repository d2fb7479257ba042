import type { Hono } from 'hono'
import { deleteRule, listRuleFirings, listRules, putRule } from '../../../shared/protocol/routes/rules.js'
import type { Dependencies } from '../../../shared/server/function.js'
import type { AppEnv } from '../../../shared/server/http/env.js'
import { mount } from '../../../shared/server/http/mount.js'
import { wakeRules } from '../../../shared/server/rules/queue-checks.js'
import { removeRule, saveRule, selectFirings, selectRule, selectRules } from './store-rules.js'

export function mountRules(app: Hono<AppEnv>, deps: Dependencies): void {
  const { db } = deps

  mount(app, putRule, async ({ project, params: { name }, body }) => {
    await saveRule(deps, { project, name }, body)
    wakeRules(deps)
    return selectRule(db, { project, name })
  })

  mount(app, listRules, async ({ project }) => ({ rules: await selectRules(db, project) }))

  mount(app, deleteRule, ({ project, params: { name } }) => removeRule(db, { project, name }))

  mount(app, listRuleFirings, async ({ project, params: { name }, query }) => ({
    firings: await selectFirings(db, { project, name }, query.limit),
  }))
}
