import { fork } from 'node:child_process'
import { once } from 'node:events'
import { request } from 'node:http'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { pathToFileURL } from 'node:url'
import { buildRelease } from '../compatibility/build-release.js'
import { ROOT, spawnProgram, startBackends, toFlags } from '../support/index.js'

const EXIT_WITH_PARENT = ['--import', pathToFileURL(join(ROOT, 'test/support/exit-with-parent.mjs')).href]
const NO_TELEMETRY = { MASTRA_TELEMETRY_DISABLED: '1', DO_NOT_TRACK: '1' }

/** Starts things, and stops them in reverse order once `work` is over. */
export async function withProcesses(work) {
  const started = []
  const keep = (thing) => started.unshift(thing) && thing
  try {
    return await work({
      keep,
      /** Postgres syncs every commit, as it does for users. */
      backends: async () => keep(await startBackends({ postgres: { fsync: 'on' } })),
      server: async (backends, settings) => keep(await startBuiltServer(ROOT, backends, settings)),
      released: async (backends, settings) => keep(await startBuiltServer(buildRelease(), backends, settings)),
      worker: (file) => keep(startWorker(file)),
    })
  } finally {
    for (const thing of started) await thing.stop()
  }
}

/** `tracewire serve` from a package's dist/. With BENCH_PROFILE set to a folder, it leaves a CPU profile there. */
async function startBuiltServer(folder, { natsUrl, databaseUrl }, settings = {}) {
  const profile = process.env.BENCH_PROFILE ? ['--cpu-prof', '--cpu-prof-dir', process.env.BENCH_PROFILE] : []
  const flags = toFlags({ port: 0, logLevel: 'warn', natsUrl, databaseUrl, ...settings })
  const server = spawnProgram(process.execPath, [
    ...profile,
    ...EXIT_WITH_PARENT,
    join(folder, 'dist/infra/cli/main.js'),
    'serve',
    ...flags,
  ])
  const [, url] = await server.waitFor(/Tracewire is listening on (http\S+)\s/)
  return { ...server, url }
}

/** A process that runs the functions which a file passes to `serve`, one call at a time. */
function startWorker(file) {
  const env = { PATH: process.env.PATH, ...NO_TELEMETRY }
  const child = fork(join(import.meta.dirname, file), {
    execArgv: [],
    env,
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
  })
  const exited = once(child, 'exit')
  const ready = once(child, 'message')
  const died = exited.then(() => [{ error: 'the process ended' }])
  return {
    async call(name, ...args) {
      await Promise.race([ready, died])
      child.send({ name, args })
      const [{ result, error }] = await Promise.race([once(child, 'message'), died])
      if (error) throw new Error(`${file}, ${name}: ${error}`)
      return result
    },
    stop: () => child.kill('SIGKILL') && exited,
  }
}

/** Polls often, since the wait is part of a measurement. */
export async function reach(what, condition, everyMs = 10) {
  for (const deadline = Date.now() + 600_000; !(await condition()); await sleep(everyMs)) {
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${what}`)
  }
}

/** Waits until the sessions whose ids start with `prefix` have this many events committed. */
export function committed({ sql }, prefix, events) {
  return reach(`${events} events`, async () => {
    const [{ count }] = await sql`select sum(event_count) as count from session_logs
      where project = 'default' and session_id >= ${prefix} and session_id < ${`${prefix}~`}`
    return Number(count) >= events
  })
}

/** Waits until the derived tables have caught up. */
export function derived({ sql }) {
  return reach(
    'the derived tables',
    async () => (await sql`select from session_logs where dirty limit 1`).length === 0,
    10,
  )
}

/** Waits for the derived tables, and takes the search index's waiting work away, so that none spills into the next turn. */
export async function settle(backends) {
  await derived(backends)
  await backends.sql`delete from search_text where not indexed`
}

/** Through `node:http`, as OpenTelemetry's exporters do: `fetch` would take a good part of a core from the servers. */
export async function postJson(url, body) {
  const sending = request(url, { method: 'POST', headers: { 'Content-Type': 'application/json' } })
  const [response] = await once(sending.end(body), 'response')
  const answer = await text(response)
  if (response.statusCode >= 300) throw new Error(`${url} answered ${response.statusCode}: ${answer}`)
}
