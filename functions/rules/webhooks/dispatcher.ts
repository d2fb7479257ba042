import { Counter } from 'prom-client'
import { backoffMs } from '../../../shared/runtime/retry.js'
import { within } from '../../../shared/runtime/waiting.js'
import type { Dependencies } from '../../../shared/server/function.js'
import { type Background, runPeriodically } from '../../../shared/server/periodic-tasks.js'
import type { WebhookRow } from '../../../shared/server/store/schema/webhooks.js'
import { failureReporter } from '../../../shared/server/task-failures.js'
import { claimDelivery, recordAttempt, selectDueWebhooks } from './deliveries.js'
import type { Send } from './send.js'

const LONGEST_WAIT_MS = 3_600_000
/** An attempt that is cut short is made again, so shutdown need not wait for a receiver that hangs. */
const STOP_WAIT_MS = 2000

/** Empties the outbox. Each webhook has a loop of its own, so a receiver that hangs holds up only itself. */
export function dispatchWebhooks(deps: Dependencies, send: Send): Background {
  const { db, settings, draining } = deps
  const backoff = { firstMs: settings.webhookRetryMs, maxMs: LONGEST_WAIT_MS }
  const loops = new Map<string, Promise<void>>()
  const report = failureReporter(deps, 'send_webhooks')
  const attempts = new Counter({
    name: 'tracewire_webhook_attempts_total',
    help: 'Attempts to deliver a webhook',
    labelNames: ['result'],
    registers: [deps.metrics],
  })
  for (const result of ['delivered', 'failed']) attempts.inc({ result }, 0)

  /** A failure ends the loop until the next pass, so a receiver that is down is not tried with its whole backlog. */
  async function sendDue(webhook: WebhookRow): Promise<void> {
    while (!draining.aborted) {
      const delivery = await claimDelivery(db, webhook.id, 2 * settings.webhookTimeoutMs)
      if (!delivery) return
      const attempt = await send(webhook, delivery)
      attempts.inc({ result: attempt.error === null ? 'delivered' : 'failed' })
      await recordAttempt(db, delivery, attempt, backoffMs(delivery.attempts - 1, backoff))
      if (attempt.error !== null) return
    }
  }

  async function startLoops(): Promise<void> {
    for (const webhook of await selectDueWebhooks(db)) {
      if (loops.has(webhook.id)) continue
      const loop = sendDue(webhook).catch(report)
      loops.set(
        webhook.id,
        loop.finally(() => loops.delete(webhook.id)),
      )
    }
  }

  const passes = runPeriodically(deps, {}, { send_webhooks: startLoops })
  return {
    start: passes.start,
    async stop(): Promise<void> {
      await passes.stop()
      await within(STOP_WAIT_MS, Promise.all(loops.values()))
    },
    async runOnce(): Promise<void> {
      await passes.runOnce()
      await Promise.all(loops.values())
    },
  }
}
