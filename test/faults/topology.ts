import { EVENTS_STREAM } from '../../shared/protocol/subjects.js'
import { connectDatabase } from '../../shared/server/store/connect.js'
import { connectNats } from '../../shared/stream/connect.js'
import { freePort, runCli, spawnInstance, startNats, startNginx, startPostgres, until } from '../support/index.js'

const THREE = [0, 1, 2]

/** Short times, so that redelivery and trimming happen many times within a run, among the faults. */
const SETTINGS = {
  redeliverAfterMs: 4000,
  hotWindowMs: 3000,
  retentionIntervalMs: 2000,
  recheckMs: 500,
  heartbeatMs: 1000,
}

async function startCluster() {
  const ports = await Promise.all(THREE.map(() => freePort()))
  const routes = ports.map((port) => `nats://127.0.0.1:${port}`)
  return Promise.all(
    ports.map((port, index) =>
      startNats({
        server_name: String(index),
        authorization: undefined,
        cluster: { name: 'faults', listen: `127.0.0.1:${port}`, routes },
      }),
    ),
  )
}

async function createKey(databaseUrl: string, project: string) {
  const flags = [`--project=${project}`, '--scopes=ingest,read,control', `--database-url=${databaseUrl}`]
  const created = await runCli(['keys', 'create', ...flags])
  if (created.code !== 0) throw new Error(created.stderr)
  return { authorization: `Bearer ${created.stdout.trim()}` }
}

/** Three instances behind the shipped nginx configuration, a JetStream cluster of three, and Postgres. */
export async function startTopology() {
  const [nodes, postgres] = await Promise.all([startCluster(), startPostgres({ fsync: 'on' })])
  const addresses = { natsUrl: nodes.map(({ url }) => url).join(','), databaseUrl: postgres.url }
  const headers = await createKey(postgres.url, 'default')
  const otherHeaders = await createKey(postgres.url, 'other')
  const settings = { ...SETTINGS, streamReplicas: 1 }

  const ports = await Promise.all(THREE.map(() => freePort()))
  const launch = (index: number) => spawnInstance(addresses, { ...settings, port: ports[index] })
  const instances = await Promise.all(THREE.map(launch))
  const everyInstance = [...instances]
  const nginx = await startNginx(ports)
  const nats = await connectNats({ url: addresses.natsUrl })
  const manager = await nats.jetstreamManager({ checkAPI: false, timeout: 1000 })
  const sql = connectDatabase(postgres.url, 2).$client

  async function relaunch(index: number) {
    instances[index] = await launch(index)
    everyInstance.push(instances[index])
  }

  return {
    url: nginx.url,
    headers,
    otherProject: { url: nginx.url, headers: otherHeaders },
    /** What an instance is launched with. */
    settings,
    nats,
    nodes,
    postgres,
    instances,
    everyInstance,
    sql,
    relaunch,
    async drain(index: number) {
      const ended = await instances[index]?.stop()
      if (ended?.code !== 0) throw new Error(`an instance did not drain:\n${ended?.stderr}`)
      await relaunch(index)
    },
    /** Every stream, buckets included, by name. */
    async streams() {
      const streams = await manager.streams.list().next()
      return streams.sort((a, b) => a.config.name.localeCompare(b.config.name))
    },
    /** The stream's leader, once the other copies have caught up, so that taking it away leaves a majority. */
    leader: () =>
      until(async () => {
        const { cluster } = await manager.streams.info(EVENTS_STREAM)
        const whole = (cluster?.replicas ?? []).filter(({ current }) => current).length === settings.streamReplicas - 1
        return whole && nodes[Number(cluster?.leader)]
      }, 'a leader whose replicas are current'),
    /** Whether retention has emptied the stream. */
    trimmed: async () => (await manager.streams.info(EVENTS_STREAM)).state.messages === 0,
    /** Messages that are not stored yet. */
    async lag() {
      const consumers = await manager.consumers.list(EVENTS_STREAM).next()
      const persist = consumers.find(({ name }) => name.startsWith('persist'))
      return persist && persist.num_pending + persist.num_ack_pending
    },
    async stop() {
      await Promise.all([nats.close(), sql.end({ timeout: 0 }), nginx.stop(), ...instances.map(({ kill }) => kill())])
      await Promise.all([postgres, ...nodes].map((server) => server.kill()))
    },
  }
}

export type Topology = Awaited<ReturnType<typeof startTopology>>
