import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { startScriptedModel } from '../../infra/demo/model/scripted-model.js'
import { request, stored, trim } from '../e2e/pipeline/talk.js'
import { askReplay, replayed } from '../shared/sdk/replaying.js'
import { spawnScript, startBackends, startInstance, tempFolder } from '../support/index.js'

const journalFile = join(tempFolder(), 'journal.txt')
const journal = () => readFileSync(journalFile, 'utf8')
let backends, model, server, worker, small, large

/** Records on one server and stops it; replays go to another, with the stream trimmed, and to a new process. */
beforeAll(async () => {
  backends = await startBackends()
  model = await startScriptedModel({ script: ({ system, user }) => ({ text: `${system} ${user}` }) })
  const env = { JOURNAL_FILE: journalFile, OPENAI_BASE_URL: model.baseUrl }
  const first = await startInstance(backends)
  const record = async (file, address) => {
    const { stdout, stderr } = await spawnScript(file, [], { env: { ...env, ...address } }).exited
    expect(stderr).toBe('')
    return { id: /Session (\S+)/.exec(stdout)[1], output: stdout.split('\n')[1] }
  }
  small = await record('examples/order-agent/run.ts', { TRACEWIRE_URL: first.url })
  large = await record('test/examples/large-order.ts', { NATS_URL: backends.natsUrl })
  await stored(first.url)
  await trim(first.deps)
  await first.stop()
  server = await startInstance(backends, { workerTimeoutMs: 60_000 })
  worker = spawnScript('examples/order-agent/worker.ts', [], { env: { ...env, TRACEWIRE_URL: server.url } })
  await worker.waitFor(/Waiting for replays/)
})

afterAll(async () => {
  await worker?.stop()
  await server?.stop()
  await Promise.all([model?.stop(), backends.stop()])
})

/** A replay, with what it added to the journal and how often it asked the model. */
async function replay(body, id = small.id) {
  const [before, requests] = [journal().length, model.served.requests]
  const outcome = await replayed(server.url, id, body)
  return { ...outcome, wrote: journal().slice(before), asked: model.served.requests - requests }
}

it('replays a branch and its join with no side effect, no model request and the same result', async () => {
  for (const nodeId of ['charge', 'reserve']) {
    expect(await replay({ nodeId, cascade: true })).toMatchObject({
      status: 'completed',
      wrote: '',
      asked: 0,
      result: small.output,
    })
  }
})

it('asks the model again for a changed variable, and the join sees the new branch and the original one', async () => {
  const { result, wrote, asked } = await replay({ nodeId: 'charge', cascade: true, variables: { language: 'Dutch' } })
  expect([result, wrote, asked]).toEqual([small.output.replace('English', 'Dutch'), '', 2])
  expect(result).toMatch(/Dutch.*"shelf":\d+.*receipt-\d+/)
})

it('stops at a new charge, and makes it once when it is allowed', async () => {
  const body = { nodeId: 'charge', variables: { price: 55 } }
  expect(await replay(body)).toMatchObject({
    status: 'failed',
    wrote: '',
    reason: expect.stringMatching(/charge_card.*allowTools/),
  })
  expect(await replay({ ...body, allowTools: ['charge_card'] })).toMatchObject({
    status: 'completed',
    wrote: 'charged 55\n',
  })
})

it('remaps the children of a node that is replayed alone, and clears the join', async () => {
  const map = async () => (await request(`${server.url}/api/sessions/${small.id}/snapshots`)).body.map
  const before = await map()
  await replay({ nodeId: 'accept' })
  const after = await map()
  expect(after).toEqual({ accept: before.accept, charge: after.reserve, reserve: expect.any(String) })
  expect(after.reserve).not.toBe(before.reserve)
  expect(await askReplay(server.url, small.id, { nodeId: 'notify' })).toMatchObject({
    status: 409,
    body: { error: expect.stringMatching(/charge|reserve/) },
  })
})

it('replays from a snapshot of 20 MB', async () => {
  const outcome = await replay({ nodeId: 'charge', cascade: true }, large.id)
  expect(outcome).toMatchObject({ status: 'completed', wrote: '', asked: 0 })
  const { snapshots } = (await request(`${server.url}/api/sessions/${outcome.sessionId}`)).body
  const { body } = await request(`${server.url}/api/contexts/${snapshots.at(-1).contextRef}/variables?keys=catalogue`)
  expect(body.variables.catalogue.length).toBe(20 * 1024 * 1024)
})
