import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { Webhook } from 'standardwebhooks'
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest'
import { rebuild } from '../../../../functions/persist/derive/rebuild.js'
import { AddressPolicy } from '../../../../functions/rules/webhooks/addresses.js'
import { trimDeliveries } from '../../../../functions/rules/webhooks/deliveries.js'
import { createSend } from '../../../../functions/rules/webhooks/send.js'
import { createClient } from '../../../../shared/client/index.js'
import { WEBHOOK_EVENTS } from '../../../../shared/protocol/routes/webhooks.js'
import { createKey } from '../../../../shared/server/access/keys.js'
import { queueWebhooks } from '../../../../shared/server/webhooks/outbox.js'
import { runCli, startInstance, startStack, tempFolder, until } from '../../../support/index.js'
import { failedRun, startReceiver } from './receiver.js'

const PUBLIC = 'https://example.test/tracewire'
const SETTINGS = { webhookAllow: '127.0.0.1', webhookRetryMs: 20, webhookTimeoutMs: 120_000, workerTimeoutMs: 600 }

let stack
let second
let client
let stranger
let apiKey
let sql

beforeAll(async () => {
  stack = await startStack({ ...SETTINGS, publicUrl: PUBLIC })
  second = await startInstance(stack, { ...SETTINGS, publicUrl: PUBLIC })
  sql = stack.backends.sql
  const keyOf = async (project) =>
    (await createKey(stack.deps.db, { project, scopes: ['ingest', 'read', 'control'] })).key
  apiKey = await keyOf('shop')
  client = createClient({ url: stack.url, apiKey })
  stranger = createClient({ url: stack.url, apiKey: await keyOf('other') })
  await until(async () => (await stranger.getCaller()).keyId)
})
afterEach(() => sql`delete from webhooks`)
afterAll(async () => {
  await second.stop()
  await stack.stop()
})

const add = ({ url }, fields = {}) => client.createWebhook({ url, events: WEBHOOK_EVENTS, ...fields })
const logOf = async ({ id }) => (await client.listWebhookDeliveries(id, { limit: 1000 })).deliveries
const settled = (hook, count) =>
  until(async () => {
    const log = await logOf(hook)
    return log.length >= count && log.every(({ status }) => status !== 'pending') && log
  })
const derived = (id, events = 1) =>
  until(async () => (await sql`select from sessions where session_id = ${id} and event_count >= ${events}`).length)
const ask = (sessionId, fields = {}) =>
  client.createConfirmation({ sessionId, toolCallId: 'c', toolName: 'refund', arguments: { order: 7 }, ...fields })
const triggered = (key) => ({ project: 'shop', type: 'rule.triggered' as const, key, data: { message: key } })
const cli = (...args) => runCli([...args, '--url', stack.url, '--api-key', apiKey])

test('sends each event once from two instances, signed and with a link', async () => {
  const receiver = await startReceiver()
  const hook = await add(receiver)
  const [{ id }] = await Promise.all([ask('a/b'), ask('a/b')])
  await client.decideConfirmation(id, { approved: true, reason: 'Très bien' })
  await client.claimConfirmation(id)
  await client.postEvents([failedRun('a/b', { userId: 'ann' })])
  await derived('a/b', 4)
  await client.postEvents([{ taskId: 'a/b', type: 'note' }, failedRun('a/b')])
  await derived('a/b', 6)
  await Promise.all([stack, second].map(({ deps }) => queueWebhooks(deps.db, [triggered('spend')])))

  expect(await settled(hook, 4)).toHaveLength(4)
  const events = receiver.requests.map(({ body, headers }) => new Webhook(hook.secret).verify(body, headers))
  expect(events).toHaveLength(4)
  const run = { project: 'shop', sessionId: 'a/b', url: `${PUBLIC}/runs/a%2Fb` }
  expect(Object.fromEntries(events.map(({ type, data }) => [type, data]))).toMatchObject({
    'confirmation.requested': { ...run, confirmationId: id, preview: 'refund({"order":7})', url: `${PUBLIC}/inbox` },
    'confirmation.decided': { ...run, confirmationId: id, status: 'approved', reason: 'Très bien' },
    'session.failed': { ...run, message: 'Out of stock', code: 'no_stock', userId: 'ann' },
    'rule.triggered': { message: 'spend' },
  })
})

test('sends only the events that were chosen, of its own project, and only if their transaction commits', async () => {
  const hook = await add(await startReceiver(), { events: ['confirmation.decided', 'rule.triggered'] })
  await queueWebhooks(stack.deps.db, [{ ...triggered('theirs'), project: 'other' }])
  const undone = stack.deps.db.transaction(async (tx) => {
    await queueWebhooks(tx, [triggered('undone')])
    tx.rollback()
  })
  await expect(undone).rejects.toThrow('Rollback')
  await ask('expiring', { ttlMs: 1 })
  expect(await settled(hook, 1)).toMatchObject([{ type: 'confirmation.decided', sessionId: 'expiring' }])

  expect((await stranger.listWebhooks()).webhooks).toEqual([])
  for (const method of ['testWebhook', 'listWebhookDeliveries', 'deleteWebhook']) {
    await expect(stranger[method](hook.id)).rejects.toMatchObject({ status: 404, code: 'webhook_not_found' })
  }
  expect(JSON.stringify(await client.listWebhooks())).not.toContain(hook.secret)
})

test('stays silent for imports, replays and a rebuild', async () => {
  await client.postEvents([failedRun('earlier')])
  await derived('earlier')
  const hook = await add(await startReceiver())
  const file = join(await tempFolder(), 'run.jsonl')
  await writeFile(file, JSON.stringify({ ...failedRun('imported'), id: 'its-own-id' }))
  expect((await cli('import', file)).code).toBe(0)
  await client.postEvents([failedRun('replayed', { replayOf: 'earlier' })])
  await sql`insert into replays (project, session_id, replay_of, request_digest) values ('shop', 'asks', 'earlier', '')`
  await ask('asks')
  await Promise.all([derived('imported'), derived('replayed')])
  await sql`delete from sessions where session_id = 'earlier'`
  await rebuild(stack.deps.db, stack.deps.prices)
  await client.postEvents([failedRun('live')])
  await derived('live')
  expect(await logOf(hook)).toMatchObject([{ sessionId: 'live' }])

  await client.deleteSession('live')
  expect(await logOf(hook)).toEqual([])
})

test('retries with the same id and body, follows no redirect, and gives up on 410', async () => {
  const elsewhere = await startReceiver()
  const flaky = await startReceiver((n) => [500, 307, 200][n], { location: elsewhere.url })
  const [hook, gone] = [await add(flaky), await add(await startReceiver(() => 410))]
  await queueWebhooks(stack.deps.db, [triggered('again')])
  const [delivery] = await settled(hook, 1)
  expect(delivery).toMatchObject({ status: 'delivered', attempts: 3, responseStatus: 200 })
  expect(flaky.requests.map(({ headers, body }) => [headers['webhook-id'], body])).toEqual(
    Array(3).fill([delivery.id, flaky.requests[0].body]),
  )
  expect(elsewhere.requests).toEqual([])
  expect(await settled(gone, 1)).toMatchObject([{ status: 'failed', attempts: 1, error: 'The receiver answered 410.' }])
})

test('a receiver that hangs holds up no other', async () => {
  const [hanging, healthy] = [await startReceiver(() => undefined), await startReceiver()]
  await add(hanging)
  const hook = await add(healthy)
  await queueWebhooks(stack.deps.db, [triggered('first')])
  await until(() => hanging.requests.length === 1)
  await client.postEvents(Array.from({ length: 200 }, (_, n) => failedRun(`many-${n}`)))
  await settled(hook, 201)
  expect(new Set(healthy.requests.map(({ headers }) => headers['webhook-id'])).size).toBe(201)
  expect(healthy.requests).toHaveLength(201)
  expect(hanging.requests.length).toBeLessThanOrEqual(2)
})

test("Slack's format keeps users' text as text", async () => {
  const receiver = await startReceiver()
  const hook = await add(receiver, { format: 'slack' })
  await ask('<@U1>', { preview: '<!channel> *pay* <https://example.test|here> & go' })
  await settled(hook, 1)
  expect(receiver.requests[0].event).toMatchObject({
    mrkdwn: false,
    text: [
      'Approval needed: &lt;!channel&gt; *pay* &lt;https://example.test|here&gt; &amp; go',
      'Run: &lt;@U1&gt;',
      `<${PUBLIC}/inbox|Open the inbox>`,
    ].join('\n'),
  })
})

test('a bad webhook is a 400 that names the field', async () => {
  const { url } = await startReceiver()
  for (const [field, value] of [
    ['url', 'example.test/hook'],
    ['url', 'ftp://example.test'],
    ['url', undefined],
    ['events', []],
    ['events', ['session.faild']],
    ['format', 'teams'],
  ] as const) {
    const message = expect.stringContaining(`"${field}`)
    await expect(add({ url }, { [field]: value })).rejects.toMatchObject({ status: 400, message })
  }
})

test('a server that does not list the receiver refuses it when saving and when connecting', async () => {
  const receiver = await startReceiver()
  const strict = await startInstance(stack, { only: ['rules'] })
  onTestFinished(strict.stop)
  const other = createClient({ url: strict.url, apiKey })
  await expect(other.createWebhook({ url: receiver.url, events: ['session.failed'] })).rejects.toThrow(
    /"url".*TRACEWIRE_WEBHOOK_ALLOW/,
  )
  const refused = { error: expect.stringContaining('TRACEWIRE_WEBHOOK_ALLOW') }
  const hook = await add(receiver)
  expect(await other.testWebhook(hook.id)).toMatchObject({ status: 'failed', ...refused })

  const sendTo = (allowed, { port }, settings = {}) => {
    const policy = new AddressPolicy(allowed, async () => [{ address: '127.0.0.1', family: 4 }])
    const send = createSend(policy, { ...stack.deps.settings, ...settings })
    return send({ ...hook, url: `http://hooks.test:${port}/` }, { id: 'msg', sessionId: null } as never)
  }
  expect(await sendTo([], receiver)).toMatchObject(refused)
  expect(receiver.requests).toEqual([])
  expect(await sendTo(['hooks.test'], receiver)).toEqual({ responseStatus: 204, error: null })
  expect(await sendTo(['hooks.test'], await startReceiver(() => undefined), { webhookTimeoutMs: 50 })).toMatchObject({
    error: 'The receiver did not answer within 50 ms.',
  })
})

test('gives up after three days, and keeps the log short and recent', async () => {
  const hook = await add(await startReceiver(() => 503))
  const insert = (name, count, status, days) => sql`
    insert into webhook_deliveries (id, webhook_id, project, type, data, status, created_at)
    select ${name} || n, ${hook.id}, 'shop', 'rule.triggered', '{}', ${status}, now() - ${days} * interval '1 day'
    from generate_series(1, ${count}::int) as n`
  await insert('ancient', 1, 'delivered', 31)
  await insert('tired', 1, 'pending', 4)
  await settled(hook, 2)
  await trimDeliveries(stack.deps.db)
  expect(await logOf(hook)).toMatchObject([{ id: 'tired1', status: 'failed', responseStatus: 503 }])

  await insert('waiting', 1, 'pending', 0)
  await insert('done', 1005, 'delivered', 0)
  await trimDeliveries(stack.deps.db)
  const ids = (await sql`select id from webhook_deliveries order by position`).map(({ id }) => id)
  expect([ids.length, ...ids.slice(0, 2)]).toEqual([1001, 'waiting1', 'done6'])
})

test('the command line adds, tests, lists and deletes', async () => {
  const receiver = await startReceiver((n) => [204, 500][n])
  const secret = (await cli('webhooks', 'add', receiver.url, '--events', 'session.failed')).stdout.trim()
  const listed = (await cli('webhooks', 'list')).stdout
  expect(listed).not.toContain('private-path')
  const [id] = /wh_\w+/.exec(listed)
  expect((await cli('webhooks', 'test', id)).code).toBe(0)
  const [{ body, headers }] = receiver.requests
  expect(new Webhook(secret).verify(body, headers)).toMatchObject({ type: 'webhook.test' })
  expect(await cli('webhooks', 'test', id)).toMatchObject({ code: 1, stderr: expect.stringContaining('answered 500') })
  expect((await cli('webhooks', 'deliveries', id)).stdout).toMatch(/failed.*\n.*delivered/)
  await cli('webhooks', 'delete', id)
  expect((await client.listWebhooks()).webhooks).toEqual([])
})
