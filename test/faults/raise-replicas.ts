import { JobStore } from '../../shared/server/jobs/job-store.js'
import { until } from '../support/index.js'
import { checkLarge, checkReplicas } from './checker.js'
import { contentOf, type LargePayload, readLarge, sendLarge } from './large-payloads.js'
import type { Topology } from './topology.js'

const large = (id: string): LargePayload => ({ id, kind: 'note', bytes: 1_200_000 })

/** Streams that are made on first use must exist beforehand, or they would simply be made with the new setting. */
export async function createEveryStream(topology: Topology) {
  await Promise.all([topology, topology.otherProject].map((target) => sendLarge(target, large('one-replica'))))
  const jobs = new JobStore(topology.nats, { streamReplicas: 1 })
  const payload = { project: 'default', id: 'job', parcel: 'parcel' }
  await until(() => jobs.putPayload(payload, {}, {}), 'a job to be stored')
  await until(() => jobs.dropPayload(payload).then(() => true), 'the job to be removed')
}

/** What is still wrong with the streams' replicas once they have had time to catch up. */
export async function awaitReplicas(topology: Topology) {
  let problems = ['NATS did not list its streams']
  const followed = async () => {
    problems = checkReplicas(await topology.streams(), topology.settings.streamReplicas)
    return problems.length === 0
  }
  await until(followed, 'every stream to have its replicas', 60_000).catch(() => undefined)
  return problems
}

/**
 * Restarts the instances one by one with three replicas in place of one. It then kills a node that held the only copy
 * of a stream, and a new session with a large payload must be stored while that node is away.
 */
export async function raiseReplicas(topology: Topology, which: number) {
  const before = await until(topology.streams, 'the list of streams')
  const holder = topology.nodes[Number(before[which % before.length]?.cluster?.leader)]
  if (!holder) throw new Error('a stream has no leader')
  topology.settings.streamReplicas = 3
  for (const index of topology.instances.keys()) await topology.drain(index)
  const problems = await awaitReplicas(topology)
  if (problems.length > 0) return problems

  await holder.kill()
  const sent = large('three-replicas')
  await sendLarge(topology, sent)
  const stored = async () => (await topology.sql`select from events where session_id = ${sent.id}`).length > 0
  await until(stored, 'a new session to be stored with one node away', 120_000)
  const found = await readLarge(topology, sent)
  await holder.start()
  return checkLarge(contentOf(sent), found).map((problem) => `with one node away, a large payload ${problem}`)
}
