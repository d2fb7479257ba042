import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { createClient } from '../../../shared/client/index.js'
import { chat, otlpRequest, span } from '../../shared/model/otlp/build-spans.js'
import { type Stack, startStack, until } from '../../support/index.js'

const START = Date.UTC(2025, 5, 1)
const MANY = 1100
const LONG = 'x'.repeat(5000)

let stack: Stack
let client: ReturnType<typeof createClient>

async function get(path: string) {
  const response = await fetch(stack.url + path)
  return { status: response.status, body: await response.json() }
}

async function post(path: string, body: unknown) {
  const headers = { 'content-type': 'application/json' }
  expect((await fetch(stack.url + path, { method: 'POST', headers, body: JSON.stringify(body) })).ok).toBe(true)
}

const ids = async (query: string) => (await get(`/api/sessions?${query}`)).body.sessions.map(({ id }) => id)

function run(taskId: string, start: number | string, details: object, { ms = 0, tokens = 0, price = 0.001 } = {}) {
  const ts = new Date(start).getTime()
  const pricing = { currency: price > 0.001 ? 'EUR' : 'USD', inputPricePerToken: price, outputPricePerToken: 0 }
  const usage = { inputTokens: tokens, outputTokens: 0 }
  return [
    { taskId, ts, type: 'session', payload: { status: 'running', ...details } },
    ...(tokens > 0 ? [{ taskId, ts, type: 'llm', payload: { phase: 'complete', model: 'm', usage, pricing } }] : []),
    { taskId, ts: ts + ms, type: 'session', payload: { status: 'completed' } },
  ]
}

/** More than are ever sorted in memory, with many ties in each order. */
const many = Array.from({ length: MANY }, (_, n) => {
  const [ms, tokens, price] = [(n * 7) % 50, (n * 11) % 13, n % 3 ? 0.001 : 0.002]
  return { id: `many-${n}`, n, start: START + n * 1000, duration: ms, tokens, cost: tokens * price * 1000, ms, price }
})

beforeAll(async () => {
  stack = await startStack()
  client = createClient({ url: stack.url })
  const metadata = { tenant: 'north', seats: 5, paid: true, plan: { tier: 'gold' }, regions: ['eu', 'us'], note: LONG }
  await post('/api/events', [
    ...run('live', START, { userId: 'u', environment: 'production', release: '2.1', tags: ['beta', 'a,b'], metadata }),
    ...run('trial', START + 1, { userId: 'u', environment: 'staging', tags: ['beta'], metadata: { tenant: 'south' } }),
    ...run('morning', '2026-03-08T00:30:00-07:00', { userId: 'denver' }),
    ...run('night', '2026-03-08T23:30:00-06:00', { userId: 'denver' }),
    ...run('next', '2026-03-09T00:00:00-06:00', { userId: 'denver' }),
    ...many.flatMap((each) => {
      const details = { app: 'many', tags: each.n % 10 ? [] : ['tenth'], input: each.n % 100 ? 'hay' : 'needle' }
      return run(each.id, each.start, details, each)
    }),
  ])
  const labels = { 'deployment.environment.name': 'canary', 'tag.tags': ['otel'], metadata: '{"tenant":"west"}' }
  const embedding = { ...chat(700, 0), 'gen_ai.request.model': 'text-embedding-3-small', 'user.id': 'embedder' }
  await post('/v1/traces', otlpRequest([span('a'.repeat(32), 1, { attributes: { ...embedding, ...labels } })]))
  await until(async () => {
    const { groups } = await client.getStats({ groupBy: 'agent', status: 'completed' })
    return groups[0]?.count === MANY + 6
  })
})
afterAll(() => stack.stop())

describe('labels', () => {
  it.each([
    ['environment=production', ['live']],
    ['environment=production&userId=denver', []],
    ['release=2.1', ['live']],
    ['tag=beta', ['trial', 'live']],
    ['tag=beta&tag=a,b', ['live']],
    ['metadata.tenant=north', ['live']],
    ['metadata.tenant=south&metadata.seats=5', []],
    ['metadata.seats=5&metadata.paid=true&metadata.plan.tier=gold&metadata.regions=us', ['live']],
    ['metadata.Tenant=north', []],
    ['environment=canary&tag=otel&metadata.tenant=west', ['a'.repeat(32)]],
  ])('finds %s', async (query, found) => expect(await ids(query)).toEqual(found))

  it('matches a long value whole, through the client', async () => {
    const count = async (note: string) =>
      (await client.listSessions({ tag: ['beta', 'a,b'], metadata: { note } })).sessions.length
    expect([await count(LONG), await count(LONG.slice(1))]).toEqual([1, 0])
  })

  it('forgets a value that was replaced', async () => {
    await post('/api/events', run('moved', START, { environment: 'before', metadata: { step: 1 } }))
    await until(async () => (await ids('environment=before&metadata.step=1')).length === 1)
    await post('/api/events', run('moved', START, { environment: 'after', metadata: { step: 2 } }))
    await until(async () => (await ids('environment=after&metadata.step=2')).length === 1)
    expect([await ids('environment=before'), await ids('metadata.step=1')]).toEqual([[], []])
  })

  it('narrows the statistics and the export, and lists its values', async () => {
    expect((await client.getStats({ metadata: { tenant: 'north' } })).groups).toMatchObject([{ count: 1 }])
    const lines = (await (await client.exportSessions({ environment: 'staging' })).text()).trim().split('\n')
    expect(lines.map((line) => line.includes('"trial"'))).toEqual([true, true])
    const values = await client.getFilterValues()
    expect(values).toMatchObject({ releases: ['2.1'], tags: ['a,b', 'beta', 'otel', 'tenth'] })
    expect(values.environments).toContain('production')
  })
})

describe.each(['start', 'cost', 'duration', 'tokens'] as const)('sort=%s', (sort) => {
  it.each([
    [{}, () => true],
    [{ tag: 'tenth' }, ({ n }) => n % 10 === 0],
    [{ minCost: 0.012 }, ({ cost }) => Math.round(cost) >= 12],
    [{ minDurationMs: 1, status: 'completed,error' }, ({ ms }) => ms >= 1],
    [{ from: String(START + 900_000) }, ({ n }) => n >= 900],
    [{ q: 'needle' }, ({ n }) => n % 100 === 0],
  ])('pages through %j in order, each once', async (filter, keeps) => {
    const wanted = many.filter(keeps).sort((a, b) => Math.round(b[sort] - a[sort]) || (a.id < b.id ? 1 : -1))
    const limit = Math.ceil(wanted.length / 4)
    const found: string[] = []
    let cursor: string | undefined
    do {
      const page = await client.listSessions({ app: 'many', ...filter, sort, limit, cursor })
      found.push(...page.sessions.map(({ id }) => id))
      cursor = page.nextCursor ?? undefined
    } while (cursor)
    expect(found).toEqual(wanted.map(({ id }) => id))
  })
})

describe('timeZone', () => {
  const groups = async (query: object) =>
    (await client.getStats({ userId: 'denver', ...query })).groups.map(({ key, time, count }) => [key, time, count])

  it('counts a day of 23 hours as one', async () => {
    expect(await groups({ timeZone: 'America/Denver' })).toEqual([
      ['2026-03-08', '2026-03-08T07:00:00.000Z', 2],
      ['2026-03-09', '2026-03-09T06:00:00.000Z', 1],
    ])
    expect(await ids('from=2026-03-08&to=2026-03-08&timeZone=America/Denver')).toEqual(['night', 'morning'])
    expect(await ids('from=2026-03-08&to=2026-03-08')).toEqual(['morning'])
  })

  it('names days east of UTC, and starts hours where the zone does', async () => {
    const timeZone = 'Asia/Calcutta'
    expect((await groups({ timeZone }))[0]).toEqual(['2026-03-08', '2026-03-07T18:30:00.000Z', 1])
    expect((await groups({ timeZone, groupBy: 'hour' }))[1]).toEqual([expect.anything(), '2026-03-09T05:30:00.000Z', 2])
    expect(await ids(`userId=denver&from=1970-01-01&to=9999-12-31&timeZone=${timeZone}`)).toHaveLength(3)
  })
})

it('counts embedding tokens apart in the statistics', async () => {
  for (const groupBy of ['day', 'model'] as const) {
    const { groups } = await client.getStats({ userId: 'embedder', groupBy })
    expect(groups).toMatchObject([{ embeddingTokens: 700, inputTokens: 0, llmCalls: 0 }])
  }
})

describe('bad parameters', () => {
  it.each([
    ['sessions?userid=u', 'did you mean "userId"'],
    ['stats?group_by=day', 'did you mean "groupBy"'],
    ['export?Min-Cost=1', 'did you mean "minCost"'],
    ['sessions?Metadata.tenant=north', 'did you mean "metadata.tenant"'],
    ['sessions?metadata=north', 'metadata.<key>=<value>'],
    ['sessions?minCost=$1', '"minCost": must be a number'],
    ['sessions?minDurationMs=-1', 'must not be negative'],
    ['sessions?sort=name', 'must be one of start, cost'],
    [`sessions?${'tag=a&'.repeat(21)}`, 'at most 20'],
    ['stats?timeZone=Mars/Olympus', 'IANA'],
    ['stats?timeZone=%2B05:30', 'IANA'],
    ['stats?timeZone=IST', 'timeZone'],
  ])('refuses %s', async (path, reason) => {
    const body = { code: 'invalid_parameter', error: expect.stringContaining(reason) }
    expect(await get(`/api/${path}`)).toEqual({ status: 400, body })
  })

  it("refuses another order's cursor", async () => {
    const { nextCursor } = await client.listSessions({ sort: 'tokens', limit: 1 })
    expect((await get(`/api/sessions?sort=duration&cursor=${nextCursor}`)).status).toBe(400)
  })

  it('warns of other unknown names', async () => {
    for (const route of ['sessions', 'stats']) {
      expect((await get(`/api/${route}?userId=u&colour=red`)).body.warnings).toEqual([
        expect.stringContaining('"colour"'),
      ])
      expect((await get(`/api/${route}?userId=u`)).body).not.toHaveProperty('warnings')
    }
  })
})
