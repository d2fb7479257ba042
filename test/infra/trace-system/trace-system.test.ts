import { readdirSync } from 'node:fs'
import { Log } from '@eko-ai/eko'
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test, vi } from 'vitest'
import { demoScript } from '../../../infra/demo/demo-script.js'
import { startScriptedModel } from '../../../infra/demo/model/scripted-model.js'
import { writeShopFiles } from '../../../infra/demo/shop-files.js'
import { createDemoEko, INVESTIGATION, scriptedDemoModel } from '../../../infra/demo/workflow.js'
import { TraceSystem, type TraceSystemOptions } from '../../../infra/index.js'
import { createClient } from '../../../shared/client/index.js'
import { connectDatabase } from '../../../shared/server/store/connect.js'
import { freePort, spawnScript, startPostgres, startStack, tempFolder } from '../../support/index.js'
import { descendantsOf } from '../../support/processes.js'

const shop = tempFolder()
let model
beforeAll(async () => {
  Log.setLevel(5)
  await writeShopFiles(shop)
  model = await startScriptedModel({ script: demoScript, paceMs: 0 })
})
afterAll(() => model.stop())
afterEach(() => vi.unstubAllEnvs())

const newEko = () => createDemoEko(shop, scriptedDemoModel(model.baseUrl))
const investigate = (eko) => eko.run(INVESTIGATION.prompt, undefined, INVESTIGATION.variables)
const servers = () => descendantsOf(process.pid).filter(({ name }) => /postgres|nats-server/.test(name))

async function started(options: TraceSystemOptions) {
  const system = new TraceSystem(options)
  onTestFinished(() => system.stop())
  await system.start()
  return system
}

test('records an Eko run, replays a node of it, and has it all in Postgres once stopped', async () => {
  const postgres = await startPostgres()
  const sql = connectDatabase(postgres.url).$client
  onTestFinished(() => sql.end().then(() => postgres.stop()))
  const port = await freePort()
  const storage = { type: 'postgres', connectionString: postgres.url, dataDir: tempFolder() } as const
  const system = await started({ enabled: true, realtime: { port }, storage })
  expect(system.url).toBe(`http://127.0.0.1:${port}`)

  const { taskId } = await investigate(system.enable(newEko()))
  const replay = await system.timeMachine.replay({ sessionId: taskId, nodeId: `${taskId}-00` })
  expect(replay).toMatchObject({ status: 'completed', replayOf: taskId })

  const { snapshots, eventCount } = await createClient({ url: system.url }).getSession(taskId)
  const { contextRef } = snapshots[0]
  const [[name, value]] = Object.entries(INVESTIGATION.variables)
  expect(await system.getVariables(contextRef, [name])).toEqual({ [name]: value })
  expect(await system.getConversation(contextRef, 0)).toEqual([])

  await system.tracer.task({ taskId: 'last' }, () => 'done')
  await system.stop()
  expect(await sql`select from events where session_id = ${taskId}`).toHaveLength(eventCount)
  expect(await sql`select from events where session_id = 'last'`).not.toHaveLength(0)
})

test("embedded storage lasts from start to start, and the agent's own PORT and DATABASE_URL are not taken", async () => {
  vi.stubEnv('DATABASE_URL', `postgres://127.0.0.1:${await freePort()}/the-agents-own`)
  vi.stubEnv('PORT', 'not ours')
  const system = new TraceSystem({ realtime: { port: 0 }, storage: { type: 'embedded', dataDir: tempFolder() } })
  onTestFinished(() => system.stop())
  const eko = system.enable(newEko())
  await Promise.all([system.start(), system.start()])
  const first = await investigate(eko)
  await system.stop()
  expect(servers()).toEqual([])

  await system.start()
  const second = await investigate(system.enable(eko))
  await system.tracer.flush()
  const client = createClient({ url: system.url })
  for (const { taskId } of [first, second]) expect((await client.getSession(taskId)).status).toBe('completed')
})

test('memory storage leaves nothing, whether it stops or fails to start', async () => {
  const temporary = tempFolder()
  vi.stubEnv('TMPDIR', temporary)
  const system = await started({ realtime: { port: 0 }, storage: { type: 'memory' } })
  const port = Number(new URL(system.url).port)
  await expect(started({ realtime: { port }, storage: { type: 'memory' } })).rejects.toThrow(/in use/)
  expect(readdirSync(temporary)).toHaveLength(1)
  await system.stop()
  expect(readdirSync(temporary)).toEqual([])
  expect(servers()).toEqual([])
})

test('joins a deployment as an instance, or only to report', async () => {
  const deployment = await startStack()
  onTestFinished(deployment.stop)
  const nats = { url: deployment.natsUrl }
  const storage = { type: 'postgres', connectionString: deployment.databaseUrl } as const
  const running = servers().filter(({ name }) => name.endsWith('nats-server'))
  for (const options of [{ nats, storage, realtime: { port: 0 } }, { nats }]) {
    const system = await started(options)
    expect(system.url !== undefined).toBe('storage' in options)
    expect(servers().filter(({ name }) => name.endsWith('nats-server'))).toEqual(running)
    const taskId = await system.tracer.task({}, (task) => task.taskId)
    await system.stop()
    expect((await createClient({ url: deployment.url }).getSession(taskId)).status).toBe('completed')
  }
})

test('disabled, it starts nothing and wraps nothing', async () => {
  const system = await started({ enabled: false, storage: { type: 'postgres', connectionString: undefined } })
  const eko = Object.freeze(newEko())
  expect(system.enable(eko)).toBe(eko)
  expect(await system.tracer.task({}, () => 7)).toBe(7)
  expect(system.tracer.stats()).toEqual({ sent: 0, dropped: 0, pending: 0 })
  expect([system.url, servers()]).toEqual([undefined, []])
  await expect(system.timeMachine.replay({ sessionId: 's', nodeId: 'A' })).rejects.toThrow('enabled: false')
})

test.each([
  [{ storage: { type: 'sqlite' } }, 'storage.type: must be "embedded", "memory" or "postgres"'],
  [{ storage: { type: 'postgres' } }, 'storage.connectionString'],
  [{ nats: { url: 'nats://127.0.0.1' }, realtime: { port: 0 } }, "storage: must name the deployment's Postgres"],
])('%j is refused', (options, message) => {
  expect(() => new TraceSystem(options)).toThrow(message)
})

test('the example prints its replayed result and nothing else, and its process ends', async () => {
  const ended = await spawnScript('examples/in-process/trace-system.ts').exited
  expect(ended).toMatchObject({ code: 0, stdout: 'Hello, you\n', stderr: '' })
})
