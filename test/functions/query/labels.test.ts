import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest'
import { createClient } from '../../../shared/client/index.js'
import { createTracer } from '../../../shared/sdk/index.js'
import { runCli, startStack, until } from '../../support/index.js'
import { startChatAgent } from '../console/chat-agent.js'

let stack
let client
beforeAll(async () => {
  stack = await startStack()
  client = createClient({ url: stack.url })
})
afterAll(() => stack.stop())

const found = (filter) => until(async () => (await client.listSessions(filter)).sessions[0])

test("a run has its tracer's labels and its own, and its replay keeps them", async () => {
  const labels = { environment: 'production', release: '2.1', tags: ['eu'], metadata: { tenant: 'all', zone: 1 } }
  const tracer = createTracer({ url: stack.url, ...labels })
  onTestFinished(async () => void (await tracer.shutdown()))
  const agent = tracer.agent('clerk', async (task) => task.describe({ tags: ['late'] }))
  await agent.run('Hello', { taskId: 'own', release: '2.2', tags: ['beta'], metadata: { tenant: 'north' } })
  const wanted = {
    environment: 'production',
    release: '2.2',
    tags: ['beta', 'eu', 'late'],
    metadata: { tenant: 'north', zone: 1 },
  }
  expect(await found({ tag: ['eu', 'late'], status: 'completed' })).toMatchObject({ id: 'own', ...wanted })

  await client.startReplay('own', {})
  expect(await found({ replayOf: 'own', tag: 'beta' })).toMatchObject(wanted)
})

test('a chat turn has the environment and release of its process', async () => {
  vi.stubEnv('TRACEWIRE_ENVIRONMENT', 'staging').stubEnv('TRACEWIRE_RELEASE', 'abc123')
  const agent = await startChatAgent(stack.url, () => ({ text: 'Hello' })).finally(() => vi.unstubAllEnvs())
  onTestFinished(agent.stop)
  const body = JSON.stringify({ app: 'configs', message: 'Hi', sessionId: 'talk' })
  const headers = { 'content-type': 'application/json' }
  const answer = await fetch(`${stack.url}/api/agent/chat/stream`, { method: 'POST', headers, body })
  expect(await answer.text()).toContain('Hello')
  expect(await found({ environment: 'staging', status: 'completed' })).toMatchObject({ release: 'abc123' })
})

test('`ls` filters and sorts', async () => {
  const run = (taskId, start, ms, tenant) => {
    const ts = Date.parse(start)
    const labels = { environment: 'cli', release: '1', tags: ['a', 'b'], metadata: { tenant, on: true } }
    return [
      { taskId, ts, type: 'session', payload: { status: 'running', ...labels } },
      { taskId, ts: ts + ms, type: 'session', payload: { status: 'completed' } },
    ]
  }
  await client.postEvents([
    ...run('long', '2026-03-10T09:00:00-06:00', 900, 'x=y'),
    ...run('brief', '2026-03-10T10:00:00-06:00', 10, 'x=y'),
    ...run('other', '2026-03-10T11:00:00-06:00', 500, 'z'),
    ...run('evening', '2026-03-10T20:00:00-06:00', 500, 'x=y'),
  ])
  await until(
    async () => (await client.listSessions({ environment: 'cli', status: 'completed' })).sessions.length === 4,
  )
  const ls = (flags) => runCli(['ls', '--json', '--url', stack.url, ...flags.split(' ')])
  const [listed, refused] = await Promise.all([
    ls(
      '--environment cli --release 1 --tag a --tag b --metadata tenant=x=y --metadata on=true --min-cost 0 --min-duration-ms 100 --to 2026-03-10 --time-zone America/Denver --sort duration',
    ),
    ls('--metadata tenant'),
  ])
  expect(JSON.parse(listed.stdout).map(({ id }) => id)).toEqual(['long', 'evening'])
  expect(refused.stderr).toContain('must be key=value')
})
