import { expect, onTestFinished, test } from 'vitest'
import { createClient } from '../../../shared/client/index.js'
import { createTracer } from '../../../shared/sdk/index.js'
import { spawnInstance, startBackends, startInstance, until } from '../../support/index.js'
import { defineRefunds, recordOrders } from './refund-agent.js'

test('200 items in 2 variants over two workers give each result once when an instance is killed', async () => {
  const backends = await startBackends()
  onTestFinished(() => backends.stop())
  const settings = { workerTimeoutMs: 10_000 }
  // Only the instance that will be killed drives the experiment at first, so it dies holding results.
  const doomed = await spawnInstance(backends, settings)
  onTestFinished(() => doomed.kill())
  const journal = []
  const asked = [0, 0]
  const [first] = await Promise.all(
    asked.map(async (_, at) => {
      const tracer = createTracer({ natsUrl: backends.natsUrl, app: 'shop', timeoutMs: 60_000 })
      onTestFinished(() => tracer.shutdown())
      const agent = defineRefunds(
        tracer,
        (line) => journal.push(line),
        async () => void asked[at]++,
      )
      await tracer.worker.ready()
      return { tracer, agent }
    }),
  )
  let client = createClient({ url: doomed.url })
  await client.addDatasetItems('orders', { items: await recordOrders(first.tracer, first.agent, 'order', 200) })
  asked.fill(0)

  const variants = [
    { name: 'now', fresh: true },
    { name: 'terse', systemPrompt: 'Be terse.' },
  ]
  const { id } = await client.startExperiment({ dataset: 'orders', variants, scorers: ['exact'], concurrency: 8 })
  await until(() => asked[0] + asked[1] > 100, 'a quarter of the runs', 120_000)
  const survivor = await startInstance(backends, settings)
  onTestFinished(() => survivor.stop())
  await doomed.kill()
  client = createClient({ url: survivor.url })
  let experiment = await client.getExperiment(id)
  expect(experiment.done).toBeLessThan(400)
  while (experiment.status === 'running') experiment = await client.getExperiment(id, { wait: 20 })

  expect(experiment).toMatchObject({ status: 'completed', done: 400, total: 400 })
  expect(experiment.variants).toMatchObject([
    { completed: 200, scores: { exact: 1 }, regressions: 0 },
    { completed: 200, scores: { exact: 0.8 }, regressions: 40 },
  ])
  const { items } = await client.listExperimentResults(id, { limit: 200 })
  expect(items.flatMap(({ results }) => results.flatMap(({ scores }) => scores.exact.error ?? []))).toEqual([])
  expect(experiment.variants.map(({ unscored }) => unscored)).toEqual([{}, {}])
  expect(new Set(items.flatMap(({ results }) => results.map(({ sessionId }) => sessionId))).size).toBe(400)
  expect(asked[0] + asked[1]).toBe(400)
  expect(Math.min(...asked)).toBeGreaterThan(0)
  expect(journal).toHaveLength(200)
}, 300_000)
