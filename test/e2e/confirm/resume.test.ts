import { randomUUID } from 'node:crypto'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest'
import { confirmationsOf, decide, getJson, pendingIn, postJson, untilStatus } from '../../functions/confirm/talk.js'
import { readAllEvents } from '../../support/events.js'
import { spawnScript, startStack, tempFolder, until } from '../../support/index.js'

let stack, url, taskId, effectsFile
const processes = []

beforeAll(async () => {
  stack = await startStack({ workerTimeoutMs: 4000 })
  url = stack.url
})
beforeEach(() => {
  taskId = randomUUID()
  effectsFile = join(tempFolder(), 'effects')
})
afterEach(() => Promise.all(processes.splice(0).map((agent) => agent.kill())))
afterAll(() => stack?.stop())

async function spawnAgent(args, env = {}) {
  const agent = spawnScript('test/e2e/confirm/deploy-agent.ts', [taskId, effectsFile, ...args], {
    env: { TRACEWIRE_URL: url, ...env },
  })
  processes.push(agent)
  await agent.waitFor(/ready/)
  return agent
}
const spawnRun = (env?) => spawnAgent([taskId], env)
const spawnWorker = (env?) => spawnAgent([], env)
const effects = () => readFileSync(effectsFile, 'utf8').trim().split('\n')

async function reportOf(sessionId) {
  const events = await readAllEvents(url, sessionId)
  return events.findLast(({ type, data }) => type === 'agent_complete' && data.nodeId === 'report').data.result
}

test('a nested step bumps a counter and waits; resumed by a later worker, then replayed, the counter stays 1', async () => {
  const first = await spawnRun()
  const { id } = await pendingIn(url, taskId)
  await first.kill()
  await decide(url, id, { approved: true })

  await spawnWorker()
  await untilStatus(url, taskId, 'completed')
  expect(await reportOf(taskId)).toEqual({ counter: 1, release: ['deployed'] })

  const { body: replay } = await postJson(`${url}/api/sessions/${taskId}/replay`, { nodeId: 'release', cascade: true })
  expect(await getJson(`${url}/api/replays/${replay.replayId}?wait=60`)).toMatchObject({ status: 'completed' })
  expect(await reportOf(replay.sessionId)).toEqual({ counter: 1, release: ['deployed'] })
  expect(effects()).toEqual(['build', 'bump', 'deploy prod'])
  expect(await confirmationsOf(url, taskId)).toMatchObject([{ id, outcome: 'succeeded' }])
})

test("asked, restarted without the tool's risk flag, and denied: the tool never runs", async () => {
  const [first] = await Promise.all([spawnRun(), spawnWorker({ RISKY: 'no' })])
  const { id } = await pendingIn(url, taskId)
  await first.kill()
  await decide(url, id, { approved: false })
  await untilStatus(url, taskId, 'completed')
  expect((await reportOf(taskId)).release).toMatchObject([{ denied: true }])
  expect(effects()).toEqual(['build', 'bump'])
})

test('a crash between claim and result is "outcome unknown", and no worker tries again', async () => {
  const [first] = await Promise.all([spawnRun({ HANG: 'yes' }), spawnWorker()])
  await decide(url, (await pendingIn(url, taskId)).id, { approved: true })
  await until(() => effects().includes('deploy prod'))
  await first.kill()
  await untilStatus(url, taskId, 'error')
  expect(await confirmationsOf(url, taskId)).toMatchObject([{ outcome: 'unknown' }])
  expect(JSON.stringify((await getJson(`${url}/api/sessions/${taskId}/chain`)).errors)).toContain('outcome unknown')
  expect(await stack.backends.sql`select open, resumes from confirmations where session_id = ${taskId}`).toEqual([
    { open: false, resumes: 0 },
  ])
  expect(effects()).toEqual(['build', 'bump', 'deploy prod'])
})

test('a frozen process with two questions is taken over, and does nothing when it wakes', async () => {
  const env = { TARGETS: 'eu,us' }
  const first = await spawnRun(env)
  const asked = await until(
    async () => (await confirmationsOf(url, taskId)).length === 2 && confirmationsOf(url, taskId),
  )
  const [eu, us] = ['eu', 'us'].map((target) => asked.find((each) => each.arguments.target === target))
  first.child.kill('SIGSTOP')
  await spawnWorker(env)
  await decide(url, eu.id, { approved: true })
  await until(() => effects().includes('deploy eu'))

  first.child.kill('SIGCONT')
  await first.waitFor(/ended: taken_over/)
  await decide(url, us.id, { approved: true })
  await untilStatus(url, taskId, 'completed')
  expect(effects()).toEqual(['build', 'bump', 'deploy eu', 'deploy us'])
  expect(await confirmationsOf(url, taskId)).toHaveLength(2)
})
