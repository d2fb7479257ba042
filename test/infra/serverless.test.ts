import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest'
import { createFunction } from '../../infra/create-function.js'
import { FUNCTION_NAMES } from '../../shared/runtime/settings.js'
import { postNotes, readSourceIds } from '../support/events.js'
import { type Backends, runCli, spawnInstance, startBackends, startInstance, toFlags, until } from '../support/index.js'

let backends: Backends
let addresses: { natsUrl: string; databaseUrl: string }
beforeAll(async () => {
  backends = await startBackends()
  addresses = { natsUrl: backends.natsUrl, databaseUrl: backends.databaseUrl }
})
afterAll(() => backends.stop())

const storedCount = async (id: string) => (await backends.sql`select from events where session_id = ${id}`).length

test('every function runs alone, all starting together on an empty database', async () => {
  const instances = await Promise.all(FUNCTION_NAMES.map((name) => startInstance(backends, { only: [name] })))
  onTestFinished(() => Promise.all(instances.map(({ stop }) => stop())))
  const url = Object.fromEntries(FUNCTION_NAMES.map((name, index) => [name, instances[index].url]))
  for (const each of instances) expect((await fetch(`${each.url}/readyz`)).status).toBe(200)
  const applied = await backends.sql`select hash from drizzle.tracewire_migrations`
  expect(new Set(applied.map(({ hash }) => hash)).size).toBe(applied.length)

  await postNotes(url.ingest, 'alone', ['a'])
  await until(async () => (await storedCount('alone')) === 1)
  expect(await readSourceIds(url.query, 'alone')).toEqual(['a'])
  await expect(postNotes(url.query, 'alone', ['b'])).rejects.toThrow(/404.*runs query/)
  expect((await fetch(`${url.confirm}/api/confirmations`)).status).toBe(200)
  expect((await fetch(`${url.replay}/api/sessions/alone/snapshots`)).status).toBe(200)
  expect((await fetch(`${url.retention}/api/sessions/alone`, { method: 'DELETE' })).status).toBe(204)
})

test('plain fetch handlers take, stream and store events with no server', async () => {
  const [ingest, gateway, persist] = (['ingest', 'gateway', 'persist'] as const).map((name) =>
    createFunction(name, { ...addresses, logLevel: 'silent' }),
  )
  onTestFinished(() => Promise.all([ingest.stop(), gateway.stop(), persist.stop()]))
  const body = JSON.stringify({ taskId: 'plain', type: 'session', payload: { status: 'completed' } })
  expect((await ingest.fetch(new Request('http://localhost/api/events', { method: 'POST', body }))).status).toBe(202)
  const stream = await gateway.fetch(new Request('http://localhost/api/sessions/plain/stream?until=end'))
  expect(await stream.text()).toContain('event: session_status')

  expect(await storedCount('plain')).toBe(0)
  await persist.runOnce()
  expect(await storedCount('plain')).toBe(1)
})

test('a handler that could not connect answers 503, and connects on a later request', async () => {
  const logged = vi.spyOn(console, 'error').mockReturnValue()
  const query = createFunction('query', { ...addresses, logLevel: 'silent' })
  onTestFinished(query.stop)
  await backends.nats.stop()
  expect((await query.fetch(new Request('http://localhost/readyz'))).status).toBe(503)
  expect(logged).toHaveBeenCalledWith(expect.stringContaining('NATS_URL'))
  await backends.nats.start()
  expect((await query.fetch(new Request('http://localhost/readyz'))).status).toBe(200)
})

test('tracewire once stores what is waiting, trims it, and exits', async () => {
  const ingest = await startInstance(backends, { only: ['ingest'] })
  onTestFinished(ingest.stop)
  for (let batch = 0; batch < 20; batch++) await postNotes(ingest.url, 'once', [`${batch}a`, `${batch}b`])
  const once = (...names: string[]) => runCli(['once', ...names, ...toFlags({ ...addresses, hotWindowMs: 0 })])

  expect(await once('retention')).toMatchObject({ code: 0 })
  expect((await ingest.deps.stream.state()).messages).toBe(20)
  expect(await once()).toMatchObject({ code: 0 })
  expect(await storedCount('once')).toBe(40)
  expect((await ingest.deps.stream.state()).messages).toBe(0)
})

test('SIGTERM lets a request that is under way finish', async () => {
  const server = await spawnInstance(backends, { only: ['ingest'] })
  const { readable, writable } = new TransformStream()
  const writer = writable.getWriter()
  const answer = fetch(`${server.url}/api/events`, { method: 'POST', body: readable, duplex: 'half' })
  await writer.write(Buffer.from('{"taskId":"drained",'))
  // A later request has been answered, so the earlier one has arrived.
  await fetch(`${server.url}/readyz`)
  const exited = server.stop()
  await until(
    () =>
      fetch(`${server.url}/healthz`).then(
        () => false,
        () => true,
      ),
    'the port to close',
  )
  await writer.write(Buffer.from('"type":"note"}'))
  await writer.close()
  expect((await answer).status).toBe(202)
  expect((await exited).code).toBe(0)
})
