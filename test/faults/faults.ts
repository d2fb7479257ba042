import { setTimeout as sleep } from 'node:timers/promises'
import { signalProcess } from '../../infra/embedded/process-identity.js'
import type { Random } from './random.js'
import type { Topology } from './topology.js'

/** Does harm to the `which`-th of three, leaves it so for `ms`, and undoes it. */
type Fault = (topology: Topology, which: number, ms: number) => Promise<void>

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
  async 'drain an instance'(topology, which) {
    const ended = await topology.instances[which]?.stop()
    if (ended?.code !== 0) throw new Error(`an instance did not drain:\n${ended?.stderr}`)
    await topology.relaunch(which)
  },
  async 'pause Postgres'({ postgres, sql }, _, ms) {
    const backends = await sql`select pid from pg_stat_activity`
    await freeze([postgres.pid, ...backends.map(({ pid }) => pid)], ms)
  },
}

/** Every kind once in each round, in a seeded order, so that even a short run has them all. */
export function planFaults(random: Random, count: number) {
  const rounds = Array.from({ length: Math.ceil(count / Object.keys(FAULTS).length) }, () =>
    Object.entries(FAULTS)
      .map(([name, fault]) => ({
        name,
        fault,
        rank: random(),
        which: Math.floor(random() * 3),
        ms: 300 + random() * 1700,
      }))
      .sort((a, b) => a.rank - b.rank),
  )
  return rounds
    .flat()
    .slice(0, count)
    .map(({ name, fault, which, ms }) => ({ name, inject: (topology: Topology) => fault(topology, which, ms) }))
}
