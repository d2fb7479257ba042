import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { JobStore } from '../../../shared/server/jobs/job-store.js'
import { connectNats } from '../../../shared/stream/connect.js'
import { postNotes } from '../../support/events.js'
import { freePort, startInstance, startNats, startPostgres, until } from '../../support/index.js'

const MB = 1024 * 1024
const LARGE = { text: 'x'.repeat(1_500_000) }
const BUCKET = 'OBJ_tracewire-payloads-default'
const ids = (count: number) => Array.from({ length: count }, (_, index) => String(index))

let postgres
beforeAll(async () => {
  postgres = await startPostgres()
})
afterAll(() => postgres.stop())

/** Instances on these NATS servers, all stopped with the test. */
async function deploy(...nodes) {
  const natsUrl = nodes.map(({ url }) => url).join(',')
  const nats = await connectNats({ url: natsUrl })
  const manager = await nats.jetstreamManager({ checkAPI: false })
  let instance
  onTestFinished(async () => {
    await Promise.all([instance?.stop(), nats.close()])
    await Promise.all(nodes.map((node) => node.kill()))
  })
  return {
    manager,
    async restart(settings) {
      await instance?.stop()
      instance = await startInstance({ natsUrl, databaseUrl: postgres.url }, settings)
      return instance
    },
    limits: () =>
      Promise.all(
        ['TRACEWIRE_EVENTS', BUCKET].map(async (name) => (await manager.streams.info(name)).config.max_bytes),
      ),
  }
}

const stored = async ({ deps }, pattern: string) =>
  (await deps.db.$client`select from events where session_id like ${pattern}`).length

const addJob = ({ deps }) =>
  new JobStore(deps.nats, deps.settings).putPayload({ project: 'default', id: 'job', parcel: 'p' }, {}, {})

test('more replicas reach every stream, bucket and consumer, so that a server can be lost', async () => {
  const ports = await Promise.all(ids(3).map(() => freePort()))
  const routes = ports.map((port) => `nats://127.0.0.1:${port}`)
  const nodes = await Promise.all(
    ports.map((port, index) =>
      startNats({
        server_name: String(index),
        authorization: undefined,
        cluster: { name: 'test', listen: `127.0.0.1:${port}`, routes },
      }),
    ),
  )
  const { manager, restart } = await deploy(...nodes)
  const only = ['ingest', 'persist']
  const first = await restart({ only })
  await postNotes(first.url, 'before', ['large'], LARGE)
  await addJob(first)
  const holder = (await until(() => manager.streams.info('TRACEWIRE_FIRST_STORED'))).cluster.leader

  const second = await restart({ only, streamReplicas: 3, redeliverAfterMs: 1000 })
  const streams = () => manager.streams.list().next()
  const replicas = async () =>
    Object.fromEntries((await streams()).map(({ config }) => [config.name, config.num_replicas]))
  await expect.poll(replicas).toEqual({
    TRACEWIRE_EVENTS: 3,
    TRACEWIRE_FIRST_STORED: 3,
    TRACEWIRE_JOBS: 3,
    [BUCKET]: 3,
  })
  await until(async () => {
    const all = [...(await streams()), ...(await manager.consumers.list('TRACEWIRE_EVENTS').next())]
    return all.filter(({ cluster }) => cluster.replicas.filter(({ current }) => current).length === 2).length === 5
  }, 'three current copies of everything')

  await nodes[Number(holder)].kill()
  for (const id of ids(10))
    await until(() => postNotes(second.url, `after-${id}`, ['a'], id === '0' ? LARGE : {}).then(() => true))
  await until(async () => (await stored(second, 'after-%')) === 10, 'ten new sessions')
}, 240_000)

test('a higher size limit reaches a bucket that exists', async () => {
  const { restart, limits } = await deploy(await startNats())
  await postNotes((await restart({ only: ['ingest'], streamMaxBytes: 8 * MB })).url, 'raised', ['first'], LARGE)
  const { url } = await restart({ only: ['ingest'], streamMaxBytes: 80 * MB })
  await postNotes(url, 'raised', ids(8), LARGE)
  expect(await limits()).toEqual([80 * MB, 80 * MB])
})

test('a bucket that the server cannot reserve a higher limit for is not left with the old one', async () => {
  const { restart, limits } = await deploy(await startNats({ jetstream: { store_dir: '.', max_file_store: 100 * MB } }))
  await postNotes((await restart({ only: ['ingest'], streamMaxBytes: 8 * MB })).url, 'tight', ['first'], LARGE)
  await restart({ only: ['ingest'], streamMaxBytes: 80 * MB })
  expect(await limits()).toEqual([80 * MB, -1])
})

test('a lower size limit waits until it drops nothing', async () => {
  const { restart, limits } = await deploy(await startNats())
  const { url } = await restart({ only: ['ingest'] })
  await postNotes(url, 'lowered-large', ids(3), LARGE)
  await postNotes(url, 'lowered-small', ids(20), { text: 'x'.repeat(200_000) })

  const lowered = await restart({ only: ['persist', 'retention'], streamMaxBytes: 2 * MB, retentionIntervalMs: 50 })
  await until(async () => (await lowered.deps.stream.state()).messages === 0, 'a trim')
  expect(await stored(lowered, 'lowered-%')).toBe(23)
  await until(async () => (await limits()).every((limit) => limit === 2 * MB), 'the lower limit')
})

test.each([
  ['max_bytes_required', { max_bytes_required: true }],
  ['max_bytes_required and little storage', { max_bytes_required: true, max_file: 64 * MB, max_mem: 0 }],
  ['a limit for each stream', { disk_max_stream_bytes: 16 * MB }],
  ['little storage', { max_file: 64 * MB }],
  ['max_ack_pending', { max_ack_pending: 10 }],
])('an account with %s stores, queues jobs and trims', async (name, jetstream) => {
  const accounts = { APP: { jetstream, users: [{ user: 'app', password: 'app' }] } }
  const { restart } = await deploy(await startNats({ authorization: undefined, accounts, no_auth_user: 'app' }))
  const { url } = await restart({ only: ['ingest'] })
  await Promise.all(ids(50).map((id) => postNotes(url, `${name}/${id}`, ['small'])))
  await postNotes(url, `${name}/large`, ['large'], LARGE)

  const instance = await restart({ only: ['persist', 'retention'], hotWindowMs: 0, retentionIntervalMs: 50 })
  await addJob(instance)
  await until(async () => (await instance.deps.stream.state()).messages === 0, 'a trim')
  expect(await stored(instance, `${name}/%`)).toBe(51)
})
