import { join } from 'node:path'
import { beforeAll, expect, onTestFinished, test } from 'vitest'
import { createClient } from '../../shared/client/index.js'
import { spawnNode, startBackends, startInstance, toFlags, until } from '../support/index.js'
import { buildRelease, hasRelease } from './build-release.js'

const MESSAGES = ['2026-03-10T00:00:00Z', '2026-03-10T23:59:59Z', '2026-03-11T00:00:00Z', '2026-07-01T12:00:00Z'].map(
  (ts, n) => ({
    taskId: `run-${n}`,
    ts,
    type: 'llm',
    payload: { phase: 'complete', model: 'gpt-4o', usage: { inputTokens: 1000 + n, outputTokens: 100 } },
  }),
)

beforeAll(() => void (hasRelease && buildRelease()))

test.skipIf(!hasRelease)('statistics of a store of 0.1.0 are the same before and after it is rolled up', async () => {
  const backends = await startBackends()
  onTestFinished(() => backends.stop())
  const { natsUrl, databaseUrl, sql } = backends
  const flags = toFlags({ port: 0, natsUrl, databaseUrl })
  const released = spawnNode(join(buildRelease(), 'dist/infra/cli/main.js'), ['serve', ...flags])
  onTestFinished(() => released.kill())
  const [, releasedUrl] = await released.waitFor(/Tracewire is listening on (http\S+)\s/)
  const statsOf = (url) =>
    Promise.all(['day', 'model'].map(async (groupBy) => (await createClient({ url }).getStats({ groupBy })).groups))
  await createClient({ url: releasedUrl }).postEvents(MESSAGES)
  await until(async () => (await sql`select from sessions`).length === MESSAGES.length)
  const before = await statsOf(releasedUrl)
  await released.kill()

  const server = await startInstance(backends, { only: ['query'] })
  onTestFinished(() => server.stop())
  expect(await sql`select from stats_rollups`).toHaveLength(0)
  expect(await statsOf(server.url)).toEqual(before)

  const persist = await startInstance(backends, { only: ['persist'] })
  onTestFinished(() => persist.stop())
  await until(async () => (await sql`select from stats_changes`).length === 0)
  expect(await sql`select from stats_rollups`).toHaveLength(3)
  expect(await statsOf(server.url)).toEqual(before)
})
