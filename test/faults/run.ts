// npm run test:faults -- --help
import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { InvalidArgumentError, program } from 'commander'
import { until } from '../support/index.js'
import { AwkwardMessages } from './awkward-messages.js'
import { keepConfirming } from './confirmer.js'
import { EVERY_FAULT, planFaults } from './faults.js'
import { Producer } from './producer.js'
import { createEveryStream } from './raise-replicas.js'
import { pick, seeded } from './random.js'
import { findProblems, settle } from './read-back.js'
import { retries } from './request.js'
import { startTopology, type Topology } from './topology.js'
import { Viewer } from './viewer.js'
import { planSessions } from './workload.js'

/** The time over which each fault's share of the events is sent, if nothing is in the way. */
const SHARE_MS = 2500
const WATCH_EVERY = 3

function whole(text: string) {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('It must be a whole number.')
  return Number(text)
}

const options = program
  .name('npm run test:faults --')
  .description('Loads a cluster on loopback, breaks its parts, and compares what was acknowledged with what is there.')
  .option('--events <n>', 'events to send, rounded up to whole sessions', whole, 40_000)
  .option('--faults <n>', 'faults to inject', whole, EVERY_FAULT)
  .option('--seed <n>', 'decides the faults and the large and unstorable messages', whole, 1)
  .option('--minutes <n>', 'give up after this long', whole, 20)
  .option('--plant-loss', 'delete one stored event before the comparison, which must then fail')
  .parse()
  .opts()

const began = performance.now()
const say = (text: string) => console.log(`${((performance.now() - began) / 1000).toFixed(1).padStart(6)} s  ${text}`)

function showErrors({ everyInstance }: Topology) {
  const lines = everyInstance.flatMap(({ stderr }) => stderr().split('\n'))
  for (const line of lines.filter((text) => text && !/"level":"(info|warn)"/.test(text)).slice(0, 20)) console.log(line)
}

/** Kept outside the run, so that what was found is shown even if the run breaks off. */
const problems: string[] = []

// A request that is given up in the background must end the run like any other, with the servers stopped.
const brokenOff = once(process, 'unhandledRejection').then(([error]) => Promise.reject(error))

async function run(topology: Topology) {
  const sessions = planSessions(Math.max(options.events, 1))
  const total = sessions.reduce((sum, { events }) => sum + events, 0)
  await createEveryStream(topology)
  const awkward = new AwkwardMessages(topology, seeded(options.seed, 'messages'), options.faults)
  const viewers: Viewer[] = []
  const producer = new Producer(topology)
  const sent = producer.send(sessions, (session) => {
    if (session.index % WATCH_EVERY !== 0) return
    const viewer = new Viewer(session, viewers.length % 2 === 0 ? 'SSE' : 'WebSocket')
    viewers.push(viewer)
    void viewer.watch(topology, seeded(options.seed, session.id))
  })
  const loaded = new AbortController()
  const confirming = keepConfirming(topology, seeded(options.seed, 'decisions'), loaded.signal)

  const random = seeded(options.seed, 'faults')
  for (const [index, { name, inject }] of planFaults(random, options.faults).entries()) {
    const share = Math.floor((total * (index + 1)) / options.faults)
    // Only NATS's own recovery is waited for before the load goes on: two of its three must never be down together.
    await topology.leader()
    producer.allow(share, SHARE_MS)
    await sleep(200 + random() * 600)
    say(`fault ${index + 1} of ${options.faults}, at ${producer.acknowledged} events: ${name}`)
    const found = await Promise.all([inject(topology), awkward.sendUpTo((index + 1) / options.faults)])
    problems.push(...found.flat().map((problem) => `fault ${index + 1}: ${problem}`))
    await until(() => producer.acknowledged >= share, `events to be accepted again after "${name}"`, 120_000)
  }
  producer.allow(total, 1)
  problems.push(...(await awkward.sendUpTo(1)))
  await sent
  loaded.abort()
  const calls = await confirming
  if (!(await settle(topology, viewers))) problems.push('the run did not settle')

  if (options.plantLoss) {
    const { id } = pick(
      random,
      sessions.filter(({ history }) => !history),
    )
    await topology.sql`delete from event_log where session_id = ${id} and source_id = 'm7'`
    say(`planted a loss: m7 of ${id}`)
  }
  say('reading everything back')
  problems.push(...(await awkward.findProblems()), ...(await findProblems(topology, sessions, viewers, calls)))
  const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b, 0)
  say(`seed ${options.seed}: ${producer.acknowledged} events in ${sessions.length} sessions, ${options.faults} faults`)
  say(`${sessions.filter(({ history }) => history).length} sessions had histories that grew, were edited and were cut`)
  say(`${viewers.length} viewers resumed ${sum(viewers.map(({ connections }) => connections - 1))} times`)
  say(`${calls.length} confirmations, of which ${sum(calls.map(({ runs }) => runs))} ran`)
  say(awkward.summary())
  say(`requests tried again: ${JSON.stringify(Object.fromEntries(retries))}`)
}

const topology = await startTopology()
const limit = sleep(options.minutes * 60_000).then(() =>
  problems.push(`the run took more than ${options.minutes} minutes`),
)
await Promise.race([run(topology), limit, brokenOff]).catch((error) => problems.push(String(error.stack)))
if (problems.length > 0) showErrors(topology)
for (const problem of problems.slice(0, 50)) console.log(`PROBLEM ${problem}`)
say(problems.length === 0 ? 'passed' : `FAILED with ${problems.length} problems`)
await topology.stop()
process.exit(problems.length === 0 ? 0 : 1)
