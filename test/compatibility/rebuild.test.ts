import { join } from 'node:path'
import { beforeAll, expect, onTestFinished, test } from 'vitest'
import { createClient } from '../../shared/client/index.js'
import { chat, otlpRequest, span } from '../shared/model/otlp/build-spans.js'
import { runCli, spawnNode, startBackends, startInstance, toFlags, until } from '../support/index.js'
import { buildRelease, hasRelease } from './build-release.js'

const TRACE = 'b'.repeat(32)
const call = (callId, model, usage) => ({ type: 'llm', payload: { callId, phase: 'complete', model, usage } })
const MESSAGES = [
  { type: 'session', payload: { status: 'running', environment: 'production', metadata: { tenant: 'north' } } },
  call('1', 'gpt-5', { input_tokens: 10_000, output_tokens: 1000, service_tier: 'flex' }),
  call('2', 'text-embedding-3-large', { prompt_tokens: 200_000, total_tokens: 200_000 }),
  { type: 'session', payload: { status: 'completed' } },
].map((message) => ({ taskId: 'sent', ts: '2026-03-10T10:00:00Z', ...message }))
const ATTRIBUTES = {
  ...chat(10_000, 1000),
  'gen_ai.request.model': 'gpt-5',
  'openai.response.service_tier': 'priority',
  'service.version': '2.1',
  'tag.tags': ['beta'],
}

beforeAll(() => void (hasRelease && buildRelease()))

test.skipIf(!hasRelease)('`rebuild` corrects the cost and the filters of runs that 0.1.0 stored', async () => {
  const backends = await startBackends()
  onTestFinished(() => backends.stop())
  const { natsUrl, databaseUrl, sql } = backends
  const flags = toFlags({ port: 0, natsUrl, databaseUrl })
  const released = spawnNode(join(buildRelease(), 'dist/infra/cli/main.js'), ['serve', ...flags])
  const [, url] = await released.waitFor(/Tracewire is listening on (http\S+)\s/)
  await createClient({ url }).postEvents(MESSAGES)
  const body = JSON.stringify(otlpRequest([span(TRACE, 1, { attributes: ATTRIBUTES })]))
  await fetch(`${url}/v1/traces`, { method: 'POST', headers: { 'content-type': 'application/json' }, body })
  await until(async () => (await sql`select from sessions where status = 'completed'`).length === 2)
  await until(async () => (await sql`select from session_logs where dirty`).length === 0)
  await released.kill()

  const server = await startInstance(backends, { only: ['query'] })
  onTestFinished(() => server.stop())
  const client = createClient({ url: server.url })
  const costs = async (filter) =>
    (await client.listSessions({ ...filter, sort: 'cost' })).sessions.map(({ id, resources }) => [
      id,
      resources.cost.USD,
    ])
  const filters = [
    { environment: 'production' },
    { metadata: { tenant: 'north' } },
    { release: '2.1' },
    { tag: 'beta' },
  ]
  expect(await costs({})).toContainEqual([TRACE, '0.0225'])
  expect(await Promise.all(filters.map(costs))).toEqual([[], [], [], []])

  expect(await runCli(['rebuild', ...toFlags({ databaseUrl })])).toMatchObject({ code: 0 })

  // The flex tier is half of $0.0225 and priority is double. The embeddings cost $0.026.
  const [sent, traced] = [
    ['sent', '0.03725'],
    [TRACE, '0.045'],
  ]
  expect(await costs({})).toEqual([traced, sent])
  expect(await costs({ minCost: 0.04 })).toEqual([traced])
  expect(await Promise.all(filters.map(costs))).toEqual([[sent], [sent], [traced], [traced]])
  const { groups } = await client.getStats({ environment: 'production' })
  expect(groups).toMatchObject([{ embeddingTokens: 200_000, inputTokens: 10_000, llmCalls: 1 }])
})
