import { afterAll, beforeAll, expect, test } from 'vitest'
import { createWorker } from '../../../shared/sdk/worker/create-worker.js'
import { createKey } from '../../../shared/server/access/keys.js'
import { request } from '../../e2e/pipeline/talk.js'
import { type Stack, startStack, until } from '../../support/index.js'
import { createDiamond } from './diamond.js'
import { record, timeMachine } from './time-machine.js'

let stack: Stack
const keys = {}
const tracers = []
const bearer = (key) => ({ Authorization: `Bearer ${key}` })
const as = (key) => timeMachine(stack.url, bearer(key))

async function diamondOf(apiKey, worker) {
  const diamond = createDiamond({ url: stack.url, app: 'shop', apiKey, worker })
  tracers.push(diamond.tracer)
  await diamond.tracer.worker.ready()
  return diamond
}

beforeAll(async () => {
  stack = await startStack()
  const all = ['ingest', 'read', 'control']
  const wanted = {
    red: ['red', all],
    blue: ['blue', all],
    agent: ['red', ['ingest', 'read']],
    ingest: ['red', ['ingest']],
  }
  for (const [name, [project, scopes]] of Object.entries(wanted)) {
    keys[name] = (await createKey(stack.deps.db, { project, scopes })).key
  }
  await until(async () => (await request(`${stack.url}/api/me`, { headers: bearer(keys.ingest) })).body.keyId)
})
afterAll(async () => {
  await Promise.all(tracers.map((tracer) => tracer.shutdown()))
  await stack.stop()
})

test("a worker serves only its own project, and a replay's routes show only what the caller may see", async () => {
  await diamondOf(keys.blue, true)
  const run = await record(await diamondOf(keys.ingest, false), {}, { taskId: 'secret-run', userId: 'ann' })
  expect((await as(keys.red).ask(run.id, { nodeId: 'B' })).status).toBe(503)
  await diamondOf(keys.agent, true)
  expect((await as(keys.agent).ask(run.id, { nodeId: 'B' })).status).toBe(403)
  expect((await as(keys.blue).ask(run.id, { nodeId: 'B' })).status).toBe(404)
  const replay = await as(keys.red).replay(run.id, { nodeId: 'B' })
  expect(replay.status).toBe('completed')

  const [{ contextRef }] = (await as(keys.red).snapshots(run.id)).snapshots
  const paths = [
    `/api/contexts/${contextRef}/variables`,
    `/api/contexts/${contextRef}/conversation`,
    `/api/replays/${replay.replayId}`,
    `/api/sessions/${run.id}/diff/${replay.sessionId}`,
    ...['snapshots', 'replays', 'states', 'state?nodeId=B', 'export?format=json'].map(
      (view) => `/api/sessions/${run.id}/${view}`,
    ),
  ]
  const tokenFor = async (viewer) => {
    const init = { method: 'POST', headers: bearer(keys.red), body: JSON.stringify(viewer) }
    return (await request(`${stack.url}/api/tokens`, init)).body.token
  }
  const [ann, bob] = [await tokenFor({ userId: 'ann' }), await tokenFor({ userId: 'bob' })]
  for (const [credential, status] of [
    [ann, 200],
    [bob, 404],
    [keys.blue, 404],
  ]) {
    const answers = await Promise.all(paths.map((path) => request(stack.url + path, { headers: bearer(credential) })))
    expect(answers.map((answer) => answer.status)).toEqual(paths.map(() => status))
    if (status === 404) expect(answers[0].body.error).not.toContain(run.id)
  }
  expect(await as(await tokenFor({ sessionId: run.id })).get(`/api/sessions/${run.id}/replays`)).toEqual({
    replays: [],
  })

  await until(async () => (await as(ann).get('/api/export?format=json')).length > 0)
  for (const stranger of [bob, keys.blue]) expect(await as(stranger).get('/api/export?format=json')).toEqual([])
})

test('a worker whose key cannot read is told so', async () => {
  const worker = createWorker({ app: 'shop', url: stack.url, apiKey: keys.ingest })
  worker.handle('replay', async () => {})
  await expect(worker.ready()).rejects.toThrow(/403.*ingest and read/)
  await worker.stop()
})
