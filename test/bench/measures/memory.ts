import { readdirSync, readFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { tempFolder } from '../../support/index.js'
import { median, requireAll, row } from '../figures.js'
import { postJson, reach, withProcesses } from '../processes.js'
import { now } from '../workers/serve.mjs'
import { messages } from '../workers/workload.mjs'

const VIEWERS = 5000
const SOAK = { sessionsASecond: 10, eventsEach: 100, viewersEach: 2 }

/** A process that has just ended counts as nothing. */
function readProc(path) {
  try {
    return readFileSync(`/proc/${path}`, 'utf8')
  } catch {
    return ''
  }
}

/** Proportional set size in MB, which counts shared pages once. Linux only. */
const pss = (pid) => (Number(/^Pss: +(\d+)/m.exec(readProc(`${pid}/smaps_rollup`))?.[1] ?? 0) * 1024) / 1e6

/** The same for a process and all that descend from it. */
function pssOfTree(root) {
  const pids = readdirSync('/proc').filter((name) => /^\d+$/.test(name))
  const parents = pids.map((pid) => [Number(pid), Number(/^PPid:\s+(\d+)/m.exec(readProc(`${pid}/status`))?.[1])])
  const tree = [root]
  for (const member of tree) tree.push(...parents.filter(([, parent]) => parent === member).map(([pid]) => pid))
  for (const name of ['nats-server', 'postgres']) {
    if (!tree.some((pid) => readProc(`${pid}/comm`).startsWith(name)))
      throw new Error(`${name} was not among the processes measured`)
  }
  return tree.reduce((sum, pid) => sum + pss(pid), 0)
}

const metric = async (url, name) =>
  Number(new RegExp(`^${name} (.+)$`, 'm').exec(await (await fetch(`${url}/metrics`)).text())[1])
const stamped = (message) => ({ ...message, payload: { ...message.payload, sentAt: now() } })

/** Each viewer watches a session of its own, which costs the most. */
async function withViewers(server, viewers) {
  const sessions = Array.from({ length: VIEWERS }, (_, n) => `watched-${n}`)
  await viewers.call('open', 'tracewire', server.url, sessions, VIEWERS)
  await reach('all viewers', async () => (await metric(server.url, 'tracewire_viewers')) === VIEWERS, 200)
  await postJson(
    `${server.url}/api/events`,
    JSON.stringify(sessions.flatMap((id, n) => messages(id, n, 0, 2).map(stamped))),
  )
  requireAll('viewers', (await viewers.call('collect', 2 * VIEWERS)).length, 2 * VIEWERS)
  const used = pss(server.pid)
  await viewers.call('close')
  return used
}

/** Every second new sessions are watched, written, read and left. Returns the instance's memory after each. */
async function soak(server, viewers, duration) {
  const { sessionsASecond, eventsEach, viewersEach } = SOAK
  const samples = []
  for (let second = 0; second < duration; second++) {
    const rest = sleep(1000)
    const ids = Array.from({ length: sessionsASecond }, (_, n) => `soak-${second}-${n}`)
    await viewers.call('open', 'tracewire', server.url, ids, ids.length * viewersEach)
    await postJson(
      `${server.url}/api/events`,
      JSON.stringify(ids.flatMap((id, n) => messages(id, n, 0, eventsEach).map(stamped))),
    )
    const deliveries = ids.length * viewersEach * eventsEach
    requireAll('the soak', (await viewers.call('collect', deliveries)).length, deliveries)
    await viewers.call('close')
    for (const id of ids)
      requireAll(id, (await (await fetch(`${server.url}/api/sessions/${id}`)).json()).eventCount, eventsEach)
    await rest
    samples.push(pss(server.pid))
  }
  await reach('all stored', async () => (await metric(server.url, 'tracewire_consumer_lag')) === 0, 100)
  requireAll(
    'the store',
    await metric(server.url, 'tracewire_stored_events_total'),
    duration * sessionsASecond * eventsEach,
  )
  return samples
}

const withEmbedded = (work) =>
  withProcesses(async (start) =>
    work(await start.server({}, { dataDir: tempFolder() }), start.worker('workers/viewers.mjs')),
  )

/** The embedded stack at rest, an instance with 5,000 viewers, and an instance over time. */
export async function memory(quick) {
  const [idle, watched] = await withEmbedded(async (server, viewers) => {
    await sleep(quick ? 3000 : 30_000)
    return [pssOfTree(server.pid), await withViewers(server, viewers)]
  })
  const duration = quick ? 10 : 600
  const samples = await withEmbedded((server, viewers) => soak(server, viewers, duration))
  const fifth = (n) => median(samples.slice(((n - 1) * duration) / 5, (n * duration) / 5))
  return [
    row('The embedded stack at rest, beside its budget', 'MB', idle, 400, { atMost: 1 }),
    row('An instance with 5,000 viewers, beside its budget', 'MB', watched, 500, { atMost: 1 }),
    row(`Last fifth of a ${duration} s soak, beside the third`, 'MB', fifth(5), fifth(3), { atMost: 1.1 }),
  ]
}
