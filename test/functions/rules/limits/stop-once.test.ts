import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import postgres from 'postgres'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { RESTARTED_AFTER_MS } from '../../../../functions/rules/limits/judge.js'
import { createClient } from '../../../../shared/client/index.js'
import { Signal } from '../../../../shared/runtime/waiting.js'
import { createTracer } from '../../../../shared/sdk/index.js'
import { spawnInstance, startInstance, startStack, until } from '../../../support/index.js'
import { startReceiver } from '../webhooks/receiver.js'

/** With this timeout a webhook is repeated only if an attempt was lost, never because the machine is slow. */
const SETTINGS = { webhookAllow: '127.0.0.1', webhookTimeoutMs: 300_000 }
/** A call of gpt-4o with this usage costs 0.10 USD. */
const usage = { inputTokens: 40_000, outputTokens: 0 }

let stack
let sql
let client
beforeAll(async () => {
  stack = await startStack({ only: ['ingest', 'persist', 'query'] })
  sql = stack.backends.sql
  client = createClient({ url: stack.url })
})
afterAll(() => stack.stop())

async function startFunctions(...only) {
  const instance = await startInstance(stack, { ...SETTINGS, only })
  onTestFinished(() => instance.stop())
  return createClient({ url: instance.url })
}

async function spawnRules() {
  const instance = await spawnInstance(stack, { ...SETTINGS, only: ['rules'] })
  onTestFinished(async () => void (await instance.kill()))
  return instance
}

/** Asks for a table's lock. Postgres grants locks in the order of asking, which holds an instance at a known point. */
function lock(table, mode) {
  const connection = postgres(stack.databaseUrl, { max: 1 })
  onTestFinished(() => connection.end({ timeout: 0 }))
  const granted = connection.unsafe(`begin; lock table ${table} in ${mode} mode`).execute()
  return { granted, release: () => connection.end() }
}

const waitsFor = (table, mode) =>
  until(async () => {
    const waiting =
      await sql`select from pg_locks where relation = ${table}::regclass and mode = ${mode} and not granted`
    return waiting.length > 0
  }, `a wait for ${mode} on ${table}`)

async function written() {
  const [counts] = await sql`select (select count(*)::int from rule_firings) as firings,
    (select count(*)::int from webhook_deliveries) as webhooks, (select count(*)::int from stop_requests) as stops`
  return counts
}

async function stopEvents(sessionId) {
  const { events } = await client.listEvents(sessionId, { limit: 1000 })
  return events.filter(({ type }) => type === 'stop_requested')
}

const checked = () =>
  until(async () => (await sql`select from session_logs where dirty union all select from rule_checks`).length === 0)

test('killing instances before and after the commit of a crossing gives one firing, one stop and one webhook', async () => {
  const receiver = await startReceiver()
  const first = await spawnRules()
  const admin = createClient({ url: first.url })
  await admin.putRule('cap', { metric: 'cost', per: 'project', above: 0.25, action: 'stop', filter: { app: 'shop' } })
  const hook = await admin.createWebhook({ url: receiver.url, events: ['rule.triggered'] })

  const beforeCommit = lock('stop_requests', 'share')
  await beforeCommit.granted
  const tracer = createTracer({ natsUrl: stack.natsUrl, app: 'shop' })
  onTestFinished(async () => void (await tracer.shutdown()))
  const gate = new Signal()
  const mayGoOn = gate.wait()
  const ended = tracer
    .agent('shopper', async (task) => {
      for (let step = 0; step < 3; step++) {
        await task.model({ provider: 'openai', model: 'gpt-4o', messages: [] }, ({ report }) => report({ usage }))
      }
      await mayGoOn
      await task.tool({ name: 'search', args: {} }, () => 'Nothing')
      if (!task.signal.aborted) await once(task.signal, 'abort')
      await task.tool({ name: 'buy', args: {} }, () => 'Bought')
    })
    .run('Find shoes', { taskId: 'run' })
    .catch((error) => error)

  // The first instance dies having written the firing and the webhook, and not yet the stop.
  await waitsFor('stop_requests', 'RowExclusiveLock')
  await first.kill()
  await beforeCommit.release()
  // It is granted once the dead instance's transaction is over.
  const again = lock('stop_requests', 'share')
  await again.granted
  expect(await written()).toEqual({ firings: 0, webhooks: 0, stops: 0 })

  // The second dies having committed all three, and told neither the agent nor the receiver.
  const second = await spawnRules()
  await waitsFor('stop_requests', 'RowExclusiveLock')
  const tables = ['stop_requests', 'webhook_deliveries']
  const afterCommit = tables.map((table) => lock(table, 'access exclusive'))
  for (const table of tables) await waitsFor(table, 'AccessExclusiveLock')
  await again.release()
  for (const { granted } of afterCommit) await granted
  await second.kill()
  for (const { release } of afterCommit) await release()
  expect(await written()).toEqual({ firings: 1, webhooks: 1, stops: 1 })
  expect([receiver.requests, await stopEvents('run')]).toEqual([[], []])

  // The run goes on unaware, for so long that it could pass for a new run under the same id.
  await sleep(RESTARTED_AFTER_MS)
  gate.notify()
  await until(async () => (await client.listSessions()).sessions[0].resources.toolCalls === 1)
  const [survivor] = await Promise.all([startFunctions('rules'), startFunctions('rules')])
  await checked()
  await Promise.all([startFunctions('confirm'), startFunctions('confirm')])

  expect(await ended).toMatchObject({ code: 'stopped' })
  await until(async () => (await client.listSessions()).sessions[0].status === 'aborted')
  await checked()
  await until(async () => (await survivor.listWebhookDeliveries(hook.id)).deliveries[0].status === 'delivered')
  expect(await written()).toEqual({ firings: 1, webhooks: 1, stops: 1 })
  expect(await stopEvents('run')).toHaveLength(1)
  const { firings } = await survivor.listRuleFirings('cap')
  expect(firings).toMatchObject([{ value: 0.3, outcome: 'stopped' }])
  expect(receiver.requests).toMatchObject([{ event: { type: 'rule.triggered', data: firings[0] } }])
})

test('a run that is started again under its id is stopped again', async () => {
  const rules = await startFunctions('rules', 'confirm')
  await rules.putRule('calls', {
    metric: 'modelCalls',
    per: 'session',
    above: 0,
    action: 'stop',
    filter: { app: 'retry' },
  })
  const status = (status) => ({ taskId: 'again', type: 'session', payload: { status, app: 'retry', stoppable: true } })
  const call = (callId) => ({ taskId: 'again', type: 'llm', payload: { phase: 'complete', callId, usage } })
  await client.postEvents([status('running'), call('first')])
  await until(async () => (await stopEvents('again')).length === 1)
  await sleep(RESTARTED_AFTER_MS)
  // In one batch, so that no check sees the run ended.
  await client.postEvents([status('aborted'), status('running'), call('second')])
  await until(async () => (await stopEvents('again')).length === 2)
  expect((await rules.listRuleFirings('calls')).firings).toHaveLength(1)
})
