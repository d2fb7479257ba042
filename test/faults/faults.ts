import { setTimeout as sleep } from 'node:timers/promises'
import { signalProcess } from '../../infra/embedded/process-identity.js'
import { raiseReplicas } from './raise-replicas.js'
import { type Random, shuffled } from './random.js'
import { stallUploads } from './stalled-uploads.js'
import type { Topology } from './topology.js'

/** Does harm to the `which`-th of three, leaves it so for `ms`, and undoes it. Some return the problems that they saw. */
type Fault = (topology: Topology, which: number, ms: number) => Promise<string[]> | Promise<void>

const KEYED_ROUTES = ['/api/events', '/v1/traces', '/api/confirmations']

async function freeze(pids: (number | undefined)[], ms: number) {
  for (const pid of pids) if (pid) signalProcess(pid, 'SIGSTOP')
  await sleep(ms)
  for (const pid of pids) if (pid) signalProcess(pid, 'SIGCONT')
}

async function outage(server: Topology['postgres'], end: 'stop' | 'kill', ms: number) {
  await server[end]()
  await sleep(ms)
  await server.start()
}

const FAULTS: Record<string, Fault> = {
  async 'kill an instance'(topology, which) {
    await topology.instances[which]?.kill()
    await topology.relaunch(which)
  },
  "kill the stream's leader": async ({ leader }, _, ms) => outage(await leader(), 'kill', ms),
  'restart Postgres': ({ postgres }, _, ms) => outage(postgres, 'stop', ms),
  // Long enough, at times, for its batches to go to another instance while it still holds them.
  'pause an instance': ({ instances }, which, ms) => freeze([instances[which]?.pid], ms * 3),
  'kill Postgres': ({ postgres }, _, ms) => outage(postgres, 'kill', ms),
  "pause the stream's leader": async ({ leader }, _, ms) => freeze([(await leader()).pid], ms * 2),
  'drain an instance': ({ drain }, which) => drain(which),
  async 'pause Postgres'({ postgres, sql }, _, ms) {
    const backends = await sql`select pid from pg_stat_activity`
    await freeze([postgres.pid, ...backends.map(({ pid }) => pid)], ms)
  },
  'stall uploads with no key': (topology, _, ms) => stallUploads(topology, '/api/sign-in', {}, ms),
  "stall another project's uploads": (topology, which, ms) =>
    stallUploads(topology, KEYED_ROUTES[which] as string, topology.otherProject.headers, ms),
}

/** Enough faults for a run to have every kind. */
export const EVERY_FAULT = Object.keys(FAULTS).length + 1

/**
 * The replicas are raised first, since NATS must survive the faults that follow. Then comes every other kind once in
 * each round, in a seeded order, so that even a short run has them all.
 */
export function planFaults(random: Random, count: number) {
  const kinds: [string, Fault][] = [['raise the replicas from 1 to 3, then kill a node', raiseReplicas]]
  while (kinds.length < count) kinds.push(...shuffled(random, Object.entries(FAULTS)))
  return kinds.slice(0, count).map(([name, fault]) => {
    const which = Math.floor(random() * 3)
    const ms = 300 + random() * 1700
    return { name, inject: async (topology: Topology) => (await fault(topology, which, ms)) ?? [] }
  })
}
