import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest'
import { startScriptedModel } from '../../../infra/demo/model/scripted-model.js'
import { confirmationsOf, getJson, postJson, sessionOf, typesOf } from '../../functions/confirm/talk.js'
import { configScript, deleting, STORY, stepOf } from '../../shared/sdk/chat/configs-agent.js'
import { spawnInstance, spawnScript, startBackends, tempFolder, until } from '../../support/index.js'
import { watch } from '../pipeline/talk.js'

const effectsFile = join(tempFolder(), 'effects')
let backends, model
let servers = []
const workers = []

const spawnServer = () => spawnInstance(backends, { workerTimeoutMs: 4000 })

async function spawnWorker(address) {
  const worker = spawnScript('test/e2e/confirm/chat-worker.ts', [JSON.stringify(address), model.baseUrl, effectsFile])
  workers.push(worker)
  await worker.waitFor(/ready/)
}

/** Two servers, a worker on the second over HTTP, and a worker on NATS. */
async function startAll() {
  servers = await Promise.all([spawnServer(), spawnServer()])
  await Promise.all([spawnWorker({ url: servers[1].url }), spawnWorker({ natsUrl: backends.natsUrl })])
}
const killAll = (processes) => Promise.all(processes.splice(0).map((each) => each.kill()))
const say = (server, sessionId, message) => postJson(`${servers[server].url}/api/agent/chat`, { sessionId, message })
const deletions = () =>
  readFileSync(effectsFile, 'utf8')
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line))

beforeAll(async () => {
  ;[backends, model] = await Promise.all([startBackends(), startScriptedModel({ script: configScript })])
  await startAll()
}, 240_000)
beforeEach(() => writeFileSync(effectsFile, ''))
afterAll(async () => {
  await Promise.all([killAll(workers), killAll(servers), model?.stop()])
  await backends?.stop()
})

test('asked on one server, every process restarted, answered on the other', { timeout: 240_000 }, async () => {
  const { body: toApprove } = await say(0, 'approving', 'delete all configs')
  const { body: toDeny } = await say(0, 'denying', 'delete all configs')
  expect([toApprove.type, toDeny.type, deletions()]).toEqual(['confirm', 'confirm', []])

  await Promise.all([killAll(workers), killAll(servers)])
  await Promise.all([backends.nats.restart(), backends.postgres.restart()])
  await startAll()

  expect((await say(1, 'denying', 'no')).body).toMatchObject({ type: 'execute', taskId: toDeny.taskId })
  expect(deletions()).toEqual([])
  expect((await say(1, 'approving', '确认')).body).toMatchObject({ type: 'execute', taskId: toApprove.taskId })
  expect(deletions()).toEqual([toApprove.pendingConfirmation.arguments])

  for (const [{ taskId }, toolCalls] of [
    [toApprove, 2],
    [toDeny, 1],
  ]) {
    const { url } = servers[0]
    expect(await sessionOf(url, taskId)).toMatchObject({ status: 'completed', resources: { llmCalls: 3, toolCalls } })
    expect(await typesOf(url, taskId)).toEqual(
      expect.arrayContaining(['confirmation_requested', 'confirmation_decided']),
    )
  }
})

test('a stream whose server is killed mid-answer resumes on the other, and the turn runs once', async () => {
  let finish
  const finished = new Promise((resolve) => (finish = resolve))
  Object.assign(model.options, { script: () => ({ text: STORY, beforeEnd: () => finished }), paceMs: 20 })
  const before = model.served.requests
  const path = '/api/agent/chat/stream?sessionId=story&message=tell'
  const textOf = (events) => events.map(({ data }) => data.content ?? '').join('')

  const first = await watch(servers[0].url + path)
  await until(() => textOf(first.events) !== '')
  await servers[0].kill()
  await until(() => first.ended)
  const second = await watch(servers[1].url + path, { 'Last-Event-ID': first.frames.at(-1).id })
  finish()
  await until(() => second.ended)

  expect(textOf([...first.events, ...second.events])).toBe(STORY)
  expect(second.events.at(-1).data.answer.message).toBe(STORY)
  expect(model.served.requests - before).toBe(1)
})

test('a worker killed during an approved call ends its turn, and the call is not run again', async () => {
  model.options.script = (turn) =>
    turn.user === 'go' && stepOf(turn) === 0 ? { toolCalls: [deleting('hang')] } : { text: turn.toolResults.at(-1) }
  const { url } = servers[1]
  const { taskId } = (await say(1, 'crashing', 'go')).body
  const reply = say(1, 'crashing', 'yes')
  await until(() => deletions().length > 0)
  await killAll(workers)
  const replaced = spawnWorker({ url })

  expect(await reply).toMatchObject({ status: 502, body: { code: 'worker_lost' } })
  await until(async () => (await confirmationsOf(url, taskId))[0].outcome === 'unknown')
  await replaced
  expect((await say(1, 'crashing', 'yes')).body.message).toContain('outcome unknown')
  expect(deletions()).toHaveLength(1)
  expect((await getJson(`${url}/api/agent/conversations/crashing`)).turns).toHaveLength(3)
})
