import { randomUUID } from 'node:crypto'
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest'
import { request, sessionUrl } from '../../e2e/pipeline/talk.js'
import { type Stack, spawnScript, startStack, until } from '../../support/index.js'
import { createDiamond } from './diamond.js'
import { ALL_TOOLS, record, timeMachine } from './time-machine.js'

const DOGS = { nodeId: 'B', variables: { topic: 'dogs' } }
let stack: Stack
let machine: ReturnType<typeof timeMachine>
const cleanups = []

beforeAll(async () => {
  stack = await startStack({ workerTimeoutMs: 3000 })
  machine = timeMachine(stack.url)
})
afterEach(() => Promise.all(cleanups.splice(0).map((cleanup) => cleanup())))
afterAll(() => stack.stop())

/** Records with a tracer that is gone afterwards. */
async function recordAndLeave(app) {
  const diamond = createDiamond({ url: stack.url, app, worker: false })
  const run = await record(diamond)
  await diamond.tracer.shutdown()
  return run
}

async function spawnWorker(options, hangAt = '') {
  const worker = spawnScript('test/functions/replay/diamond-worker.ts', [JSON.stringify(options), hangAt])
  cleanups.push(() => worker.kill())
  await worker.waitFor(/ready/)
  return worker
}

async function startWorker(app, hooks?) {
  const { tracer } = createDiamond({ url: stack.url, app }, hooks)
  cleanups.push(() => tracer.shutdown())
  await tracer.worker.ready()
}

async function killMidReplay(hangAt) {
  const app = randomUUID()
  const run = await recordAndLeave(app)
  const worker = await spawnWorker({ url: stack.url, app }, hangAt)
  const { body } = await machine.ask(run.id, { ...DOGS, allowTools: ALL_TOOLS })
  await worker.waitFor(/hanging/)
  expect((await machine.get(`/api/replays/${body.replayId}`)).status).toBe('running')
  await startWorker(app)
  await worker.kill()
  expect(await machine.settle(body)).toMatchObject({ status: 'failed', code: 'worker_lost' })
  expect((await request(sessionUrl(stack.url, body.sessionId))).body.status).toBe('error')
  expect(run.news()).toEqual(['model B', 'tool B'])
  return run
}

test('a worker killed inside a tool leaves the command in doubt, and it is not run again by default', async () => {
  const run = await killMidReplay('inside B')
  expect(await machine.replay(run.id, DOGS)).toMatchObject({ status: 'failed', code: 'command_in_doubt' })
  expect(run.news()).toEqual(['model B'])
  for (const effects of [['model B', 'tool B'], ['model B']]) {
    expect((await machine.replay(run.id, { ...DOGS, allowTools: ALL_TOOLS })).status).toBe('completed')
    expect(run.news()).toEqual(effects)
  }
})

test('a tool that was committed before its worker was killed is injected into the next try', async () => {
  const run = await killMidReplay('after B')
  expect((await machine.replay(run.id, { ...DOGS, allowTools: ALL_TOOLS })).result).toBe('B[small plain dogs]')
  expect(run.news()).toEqual(['model B'])
})

test('a cancelled cascade commits the tool that is running and starts no other', async () => {
  const app = randomUUID()
  const run = await recordAndLeave(app)
  let release: () => void
  let stopping: AbortSignal
  const hang = (moment, signal) => {
    stopping = signal
    return moment === 'inside B' && new Promise((resolve) => (release = resolve))
  }
  await startWorker(app, { hang })
  const { body } = await machine.ask(run.id, { ...DOGS, cascade: true, allowTools: ALL_TOOLS })
  await until(() => release)
  const cancel = () => request(`${stack.url}/api/replays/${body.replayId}/cancel`, { method: 'POST' })
  expect((await cancel()).status).toBe(202)
  await until(() => stopping.aborted)
  release()
  expect(await machine.settle(body)).toMatchObject({ status: 'failed', code: 'cancelled' })
  expect((await request(sessionUrl(stack.url, body.sessionId))).body.status).toBe('aborted')
  expect(run.news()).toEqual(['model B', 'tool B'])
  expect((await cancel()).status).toBe(409)
})

test('a replay whose instance died before dispatching it ends with a reason', async () => {
  const payload = {
    version: 1,
    replayId: 'lost',
    replayOf: 'x',
    nodeId: 'A',
    snapshotId: 's',
    cascade: false,
    edited: [],
    steps: [],
  }
  await stack.deps.stream.publish('default', [
    { taskId: 'replay-lost', type: 'replay_requested', ts: Date.now() - 60_000, payload },
  ])
  expect(await machine.get('/api/replays/lost')).toMatchObject({ status: 'failed', code: 'not_dispatched' })
})
