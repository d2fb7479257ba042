import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest'
import { selectExpired } from '../../../functions/retention/select-expired.js'
import { createClient } from '../../../shared/client/index.js'
import { createTracer } from '../../../shared/sdk/index.js'
import { runCli, startStack, tempFolder, until } from '../../support/index.js'
import { defineRefunds, recordOrders } from './refund-agent.js'

const NOW = { name: 'now', fresh: true }
const TERSE = { name: 'terse', systemPrompt: 'Be terse.' }
const GENEROUS = { name: 'generous', systemPrompt: 'Be generous.' }
const journal = []
let stack
let client
let tracer
let agent
let orders
let beforeModel

beforeAll(async () => {
  stack = await startStack({ workerTimeoutMs: 6000 })
  client = createClient({ url: stack.url })
  tracer = createTracer({ url: stack.url, app: 'shop' })
  agent = defineRefunds(
    tracer,
    (line) => journal.push(line),
    async () => beforeModel?.(),
  )
  await tracer.worker.ready()
  orders = await recordOrders(tracer, agent, 'order', 5)
  await client.addDatasetItems('orders', { items: orders })
  journal.length = 0
})
afterEach(() => {
  beforeModel = undefined
  journal.length = 0
})
afterAll(async () => {
  await tracer.shutdown()
  await stack.stop()
})

async function finished(id) {
  const experiment = await client.getExperiment(id, { wait: 50 })
  return { ...experiment, items: (await client.listExperimentResults(id)).items }
}
const run = async (request) =>
  finished((await client.startExperiment({ dataset: 'orders', scorers: ['exact'], ...request })).id)
const exists = (id) => stack.deps.history.exists({ project: 'default', sessionId: id })
const query = (text) => stack.deps.db.$client.unsafe(text)
const cli = (...args) => runCli(args, { env: { TRACEWIRE_URL: stack.url } })

test('variants are compared, regressions come first, and a new side effect is counted and not run', async () => {
  const { id, status, variants, items } = await run({ variants: [NOW, TERSE, GENEROUS] })
  expect(status).toBe('completed')
  expect(variants).toMatchObject([
    { name: 'now', items: 5, failed: 0, regressions: 0, scores: { exact: 1 }, cost: { USD: '0.00105' } },
    { name: 'terse', failed: 0, regressions: 1, scores: { exact: 0.8 }, latencyMs: expect.any(Number) },
    { name: 'generous', completed: 4, failed: 1, stopped: 1, regressions: 1, scores: { exact: 1 } },
  ])
  expect(items.map(({ sessionId }) => sessionId)).toEqual(['order-5', 'order-1', 'order-2', 'order-3', 'order-4'])
  expect(items[0].results).toMatchObject([
    { state: 'completed', output: 'Refunded 50.', regression: false },
    { state: 'completed', output: 'Done.', regression: true, scores: { exact: { value: 0 } } },
    { state: 'stopped', code: 'new_side_effect', stoppedAt: { name: 'refund', args: { order: 5, amount: 100 } } },
  ])
  expect(journal).toEqual([])
  const page = await client.listExperimentResults(id, { limit: 2, offset: 1 })
  expect(page).toEqual({ total: 5, items: items.slice(1, 3) })
  expect(JSON.stringify(await client.diffSessions(items[0].recordingId, items[0].results[1].sessionId))).toContain(
    'Done.',
  )

  await until(async () => (await client.listSessions({ experiment: id })).sessions.length === 15)
  await until(async () => (await query(`select from sessions where session_id like 'tracewire-item-%'`)).length === 5)
  expect((await client.listSessions()).sessions.map((session) => session.id).sort()).toEqual(
    orders.map(({ sessionId }) => sessionId),
  )
  expect((await client.getStats({ groupBy: 'agent' })).groups).toMatchObject([{ sessions: 5 }])
  expect(await query(`select from model_calls where session_id like 'tracewire-item-%'`)).toHaveLength(0)
  expect((await client.listReplays('order-5')).replays).toEqual([])
})

test('a side effect needs a confirmation, and then runs once for an item whatever the variants', async () => {
  const variants = ['a', 'b'].map((name) => ({ ...GENEROUS, name, allowTools: ['refund'] }))
  await client.addDatasetItems('paid', orders[4])
  await expect(run({ dataset: 'paid', variants })).rejects.toThrow(/really run for every item/)
  const experiment = await run({ dataset: 'paid', variants, allowSideEffects: true })
  expect(experiment.variants).toMatchObject([{ completed: 1 }, { completed: 1 }])
  expect(journal).toEqual(['refund 5 100'])
})

test('an item outlives its run, and deleting its dataset deletes the copy and the runs', async () => {
  const [item] = await recordOrders(tracer, agent, 'gone', 1)
  expect(await client.addDatasetItems('kept', item)).toMatchObject({ added: 1 })
  await client.deleteSession(item.sessionId)
  expect((await client.listDatasetItems('kept')).items).toMatchObject([{ ...item, input: { order: 1 } }])
  expect(await client.addDatasetItems('kept', item)).toMatchObject({ added: 0 })
  const { items, variants } = await run({ dataset: 'kept', variants: [{ ...TERSE, nodeId: 'main' }] })
  expect(variants).toMatchObject([{ completed: 1, scores: { exact: 1 } }])
  expect(journal).toEqual(['refund 1 10'])

  const [{ recordingId, results }] = items
  const expired = async () => (await selectExpired(stack.deps.db, 'default', 0)).map(({ sessionId }) => sessionId)
  await until(async () => (await expired()).includes(results[0].sessionId))
  expect(await expired()).not.toContain(recordingId)
  expect((await client.getSession(recordingId)).userId).toBeUndefined()
  await client.deleteDataset('kept')
  await until(async () => !(await exists(recordingId)) && !(await exists(results[0].sessionId)))
  expect(await client.listExperiments({ dataset: 'kept' })).toEqual({ experiments: [], total: 0 })
})

test('an item with only an input runs the agent afresh, under the same rules', async () => {
  await client.addDatasetItems('inputs', { input: { order: 7 }, expected: 'Refunded 70.' })
  await client.addDatasetItems('inputs', { input: 'x', agent: 'nobody' })
  const variants = [{ name: 'supplied', toolResults: { refund: 'paid' } }, { name: 'bare' }]
  const { items } = await run({ dataset: 'inputs', variants })
  expect(items[0].results).toMatchObject([
    { state: 'completed', output: 'Refunded 70.', scores: { exact: { value: 1 } } },
    { state: 'stopped', stoppedAt: { name: 'refund' } },
  ])
  expect(items[1].results[0]).toMatchObject({
    state: 'failed',
    reason: expect.stringMatching(/no agent "nobody".*"refunds"/),
  })
  expect(journal).toEqual([])
})

test('a graph starts from an input, and a scorer that throws gives a reason and no zero', async () => {
  const other = createTracer({ url: stack.url, app: 'graphs' })
  onTestFinished(() => other.shutdown())
  other.agent('sum', {
    total: { dependsOn: ['left', 'right'], run: (node) => node.results.get('left') + node.results.get('right') },
    left: (node) => node.input + 1,
    right: (node) => node.input * 10,
  })
  other.scorer('broken', () => Promise.reject(new Error('No judge today')), { sampleRate: 0 })
  await other.worker.ready()
  await client.addDatasetItems('sums', { input: 2 })
  const { items, variants } = await run({ dataset: 'sums', app: 'graphs', variants: [NOW], scorers: ['broken'] })
  expect(items[0].results).toMatchObject([{ output: '23', scores: { broken: { error: 'No judge today' } } }])
  expect([variants[0].scores, variants[0].unscored]).toEqual([{}, { broken: 1 }])
})

test('no more runs than the concurrency are under way, and cancelling starts no other', async () => {
  const held = []
  beforeModel = () => new Promise((release) => held.push(release))
  const { id } = await client.startExperiment({ dataset: 'orders', variants: [NOW, TERSE], concurrency: 2 })
  await until(() => held.length === 2)
  await client.cancelExperiment(id)
  for (const release of held) release()
  const experiment = await finished(id)
  expect(experiment).toMatchObject({ status: 'cancelled', done: 10, scorers: ['exact'] })
  const started = experiment.items.flatMap(({ results }) => results.flatMap(({ sessionId }) => sessionId ?? []))
  expect([held.length, started.length]).toEqual([2, 2])
  await expect(client.cancelExperiment(id)).rejects.toMatchObject({ code: 'experiment_over' })
  await client.deleteExperiment(id)
  await until(async () => !(await exists(started[0])) && !(await exists(started[1])))
})

test('an experiment whose worker has left says so, and in the end fails its remaining runs', async () => {
  const leaving = createTracer({ url: stack.url, app: 'leaving' })
  leaving.agent('once', () => {
    void leaving.shutdown()
    return 'done'
  })
  onTestFinished(() => leaving.shutdown())
  await leaving.worker.ready()
  await client.addDatasetItems('left', { items: [1, 2, 3].map((input) => ({ input })), app: 'leaving' })
  const { id } = await client.startExperiment({ dataset: 'left', variants: [NOW], scorers: [], concurrency: 1 })
  await until(async () => /No worker .* "leaving"/.test((await client.getExperiment(id)).waiting))
  await query(`update experiments set dispatched_at = now() - interval '1 hour' where id = '${id}'`)
  const { status, items } = await finished(id)
  expect(status).toBe('completed')
  expect(items.filter(({ results }) => results[0].code === 'no_worker')).toHaveLength(2)
})

test('what cannot be added or run is refused with its cause', async () => {
  await client.postEvents([{ taskId: 'open', type: 'session', payload: { status: 'running' } }])
  const items = [{ sessionId: 'open' }, { input: 'fine\0' }, { sessionId: 'unknown' }, { input: 'x'.repeat(300_000) }]
  const { added, refused } = await client.addDatasetItems('mixed', { items, app: 'absent' })
  expect(added).toBe(1)
  expect(refused.map(({ index, code }) => `${index} ${code}`)).toEqual([
    '0 run_unfinished',
    '2 session_not_found',
    '3 item_too_large',
  ])
  await expect(client.addDatasetItems('none', { sessionId: 'unknown' })).rejects.toMatchObject({ status: 404 })
  await expect(run({ dataset: 'none', variants: [NOW] })).rejects.toMatchObject({ code: 'dataset_not_found' })
  await expect(run({ dataset: 'mixed', variants: [NOW] })).rejects.toThrow(/No worker .* "absent"/)
  await expect(run({ variants: [NOW], scorers: ['exakt'] })).rejects.toThrow(/scorer "exakt"/)
  await expect(run({ variants: [NOW, NOW] })).rejects.toThrow(/different names/)
})

test("a long loop's copy is no larger than the run, and replays with nothing run", async () => {
  let asked = 0
  const loop = tracer.agent('loop', async (task) => {
    const messages = []
    for (let step = 0; step < 200; step++) {
      await task.model({ model: 'small', messages }, () => ++asked)
      messages.push({
        role: 'tool',
        content: await task.tool({ name: 'write', args: { step } }, () => `${journal.push(step)} `.repeat(200)),
      })
    }
    return messages.length
  })
  await loop.run('go', { taskId: 'long' })
  await tracer.flush()
  await client.addDatasetItems('long', { sessionId: 'long' })
  const { items } = await run({ dataset: 'long', variants: [{ name: 'same', strict: true }], scorers: [] })
  expect(items[0].results).toMatchObject([{ state: 'completed', output: '200' }])
  expect([asked, journal.length]).toEqual([200, 200])
  const stored = async (id) =>
    (
      await query(
        `select count(*)::int, sum(pg_column_size(event_log))::int as bytes from event_log where session_id = '${id}'`,
      )
    )[0]
  const { eventCount } = await client.getSession('long')
  await until(
    async () =>
      (await stored(items[0].recordingId)).count === eventCount && (await stored('long')).count === eventCount,
  )
  expect((await stored(items[0].recordingId)).bytes / (await stored('long')).bytes).toBeLessThan(1.2)
})

test('the command line imports a spreadsheet, and exits with 1 below a threshold', async () => {
  const file = join(tempFolder(), 'cases.csv')
  const rows = ['Refund cases', '', 'Input;Expected output', '"{""order"":5}";Refunded 50.', ';', 'a;b;c']
  writeFileSync(file, Buffer.from(`\uFEFF${rows.join('\r\n')}`, 'utf16le'))
  const imported = await cli('dataset', 'import', 'sheet', file, '--agent', 'refunds')
  expect(imported).toMatchObject({ code: 1, stdout: 'Added 1 item, with 1 problem.\n' })
  expect(imported.stderr).toContain('cases.csv:6: 3 cells under 2 columns')
  expect(await cli('dataset', 'add', 'sheet', 'order-1', '--expected', 'Refunded 10.')).toMatchObject({ code: 0 })
  expect((await cli('dataset', 'show', 'sheet')).stdout).toMatch(/{"order":5} +Refunded 50.\n.*order-1/)

  const variants = JSON.stringify([NOW, TERSE].map((variant) => ({ ...variant, toolResults: { refund: 'paid' } })))
  const failed = await cli('experiment', 'sheet', '--variant', variants, '--min', 'exact=0.9')
  expect(failed.stderr).toContain('terse: exact is 0.5, below 0.9.')
  expect(failed).toMatchObject({ code: 1, stdout: expect.stringContaining('Regression: {"order":5}') })
  const [, id] = /Started experiment (\w+)/.exec(failed.stderr)
  expect(await cli('experiment', '--id', id, '--min', 'exact=0.5')).toMatchObject({ code: 0 })
})
