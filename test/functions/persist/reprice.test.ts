import { expect, it, onTestFinished } from 'vitest'
import { rebuild } from '../../../functions/persist/derive/rebuild.js'
import { createClient } from '../../../shared/client/index.js'
import { startStack, until } from '../../support/index.js'

const call = (id, model, usage) => ({
  taskId: 'run',
  id,
  ts: '2026-03-10T10:00:00Z',
  type: 'llm',
  payload: { callId: id, phase: 'complete', model, usage },
})

it('`rebuild` corrects the cost of a stored run from its events', async () => {
  const stack = await startStack()
  onTestFinished(() => stack.stop())
  const { sql } = stack.backends
  const calls = [
    call('1', 'gpt-5', { input_tokens: 10_000, output_tokens: 1000, service_tier: 'flex' }),
    call('2', 'example-lab/tiny-9b', { prompt_tokens: 2000, completion_tokens: 300, cost: 0.00123 }),
    call('3', 'text-embedding-3-large', { prompt_tokens: 200_000, total_tokens: 200_000 }),
  ]
  const headers = { 'content-type': 'application/json' }
  await fetch(`${stack.url}/api/events`, { method: 'POST', headers, body: JSON.stringify(calls) })
  await until(async () => (await sql`select from model_calls`).length === 3)
  // The rows as a release wrote them that knew no tiers, reported costs or embeddings.
  await sql`update model_calls set total_cost = null, currency = null, price_source = null, unpriced = true, is_call = true`
  await sql`update sessions set cost = '{"USD":"0.0225"}', unpriced_calls = 2, summary = summary #- '{resources,embeddingTokens}'`

  await rebuild(stack.deps.db, stack.deps.prices)

  const client = createClient({ url: stack.url })
  const right = { cost: { USD: '0.03848' }, unpricedCalls: 0, llmCalls: 2 }
  expect((await client.listSessions({})).sessions[0].resources).toMatchObject({ ...right, embeddingTokens: 200_000 })
  expect((await client.getStats({ groupBy: 'day' })).groups).toMatchObject([right])
  expect((await client.getStats({ groupBy: 'model' })).groups.map(({ llmCalls }) => llmCalls)).toEqual([1, 1, 0])
  const sources = await sql`select price_source from model_calls order by ordinal`
  expect(sources.map((row) => row.price_source)).toEqual(['genai-prices', 'reported', 'genai-prices'])
})
