import { copyFileSync } from 'node:fs'
import { join } from 'node:path'
import { createTracer } from 'tracewire/sdk'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { findNatsBinary } from '../../../../infra/embedded/nats-binary.js'
import { startServerProcess } from '../../../../infra/embedded/server-process.js'
import { createKey } from '../../../../shared/server/access/keys.js'
import { connectNats } from '../../../../shared/stream/connect.js'
import { request } from '../../../e2e/pipeline/talk.js'
import { freePort, ROOT, startInstance, startPostgres, tempFolder, until } from '../../../support/index.js'

let nats
let postgres
let server
let agentUrl
let api
beforeAll(async () => {
  const [folder, port] = [tempFolder(), await freePort()]
  copyFileSync(join(ROOT, 'examples/nats-permissions.conf'), join(folder, 'nats.conf'))
  nats = await startServerProcess({
    name: 'NATS',
    folder,
    command: findNatsBinary(),
    args: ['--config', 'nats.conf', '--addr', '127.0.0.1', '--port', String(port), '--jetstream', '--store_dir', '.'],
    env: { TRACEWIRE_NATS_PASSWORD: 'server', SHOP_NATS_PASSWORD: 'agent' },
    ready: 'Server is ready',
  })
  postgres = await startPostgres()
  agentUrl = `nats://shop-agent:agent@127.0.0.1:${port}`
  const addresses = { natsUrl: `nats://tracewire:server@127.0.0.1:${port}`, databaseUrl: postgres.url }
  server = await startInstance(addresses, { streamMaxBytes: 64 * 1024 * 1024 })
  const { key } = await createKey(server.deps.db, { project: 'shop', scopes: ['read', 'control'] })
  const headers = { Authorization: `Bearer ${key}`, 'Content-Type': 'application/json' }
  api = async (path, body?) =>
    (await request(server.url + path, { headers, method: body && 'POST', body: JSON.stringify(body) })).body
  await until(async () => (await api('/api/me')).project === 'shop')
})
afterAll(async () => {
  await server.stop()
  await Promise.all([nats.stop(), postgres.stop()])
})

it('the documented permissions let an agent trace, send large payloads, ask for confirmation and replay', async () => {
  const tracer = createTracer({ natsUrl: agentUrl, project: 'shop', app: 'shop', timeoutMs: 60_000 })
  const large = 'x'.repeat(2_000_000)
  const fetchPage = tracer.wrapTool('fetch_page', async () => large)
  const refund = tracer.wrapTool('refund', async () => 'refunded', { requiresConfirmation: true })
  const agent = tracer.agent('shop', {
    read: { run: async () => (await fetchPage()).length },
    pay: { dependsOn: ['read'], run: () => refund() },
  })
  const run = agent.run('go', { taskId: 'confined' })
  const { id } = await until(async () => (await api('/api/confirmations?status=pending')).confirmations[0])
  await api(`/api/confirmations/${id}/decision`, { approved: true })
  await run
  expect(await tracer.flush()).toMatchObject({ dropped: 0, pending: 0 })
  const recorded = JSON.stringify((await api('/api/sessions/confined/events')).events)
  expect([recorded.includes(large), recorded.includes('refunded')]).toEqual([true, true])

  const { replayId } = await api('/api/sessions/confined/replay', { nodeId: 'read' })
  expect(await api(`/api/replays/${replayId}?wait=50`)).toMatchObject({ status: 'completed' })
  await tracer.shutdown()
})

it('and refuse it everything of another project, every read, and every decision', async () => {
  const agent = await connectNats({ url: agentUrl })
  const refused = []
  void (async () => {
    for await (const { permissionContext } of agent.status())
      if (permissionContext) refused.push(permissionContext.subject)
  })()
  const publishing = [
    ...['events.other.task', 'work.other.call.claim', 'calls.other.x', 'control.shop.x', 'bucket.other'].map(
      (end) => `tracewire.${end}`,
    ),
    ...['DIRECT.GET', 'STREAM.INFO', 'STREAM.MSG.GET', 'STREAM.PURGE', 'CONSUMER.CREATE'].map(
      (verb) => `$JS.API.${verb}.TRACEWIRE_EVENTS`,
    ),
    '$JS.API.STREAM.CREATE.OBJ_tracewire-payloads-shop',
    '$O.tracewire-payloads-other.C.x',
  ]
  const subscribing = [
    'tracewire.events.>',
    'tracewire.live.>',
    'tracewire.updates.other',
    'tracewire.work.other.>',
    '_INBOX.>',
  ]
  for (const subject of publishing) agent.publish(subject)
  for (const subject of subscribing) agent.subscribe(subject, { callback: () => {} })
  await until(() => refused.length === publishing.length + subscribing.length)
  await agent.close()
  expect(refused).toEqual([...publishing, ...subscribing])
})
