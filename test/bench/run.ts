// Tracewire beside its peers, in one run. See docs/reference/performance.md.
// Run: npm run bench -- [--quick] [--json] [--only <names in MEASURES, separated by commas>]
import { execFileSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { cpus, totalmem } from 'node:os'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { findOnPath, ROOT } from '../support/index.js'
import { printTable } from './figures.js'
import { delay } from './measures/delay.js'
import { growth, resume } from './measures/growth.js'
import { ingest } from './measures/ingest.js'
import { longRuns } from './measures/long-runs/index.js'
import { memory } from './measures/memory.js'
import { otlp } from './measures/otlp.js'
import { replay } from './measures/replay.js'
import { rules } from './measures/rules.js'
import { bytes, reading } from './measures/scale/store.js'
import { sustained } from './measures/scale/sustained.js'
import { sdk } from './measures/sdk.js'
import { stop } from './measures/stop.js'

const WITH_PEERS = { otlp, delay, sdk }
const MEASURES = {
  sustained,
  bytes,
  reading,
  ingest,
  ...WITH_PEERS,
  growth,
  resume,
  memory,
  replay,
  stop,
  rules,
  'long-runs': longRuns,
}
const PEERS = join(import.meta.dirname, 'peers')

const { values } = parseArgs({
  options: { quick: { type: 'boolean' }, json: { type: 'boolean' }, only: { type: 'string' } },
})
const names = values.only?.split(',') ?? Object.keys(MEASURES)
const unknown = names.find((name) => !Object.hasOwn(MEASURES, name))
if (unknown) throw new Error(`--only takes ${Object.keys(MEASURES).join(', ')}; not "${unknown}"`)
if (names.includes('delay') && !findOnPath('redis-server')) {
  throw new Error('The socket.io peer needs Redis: install the package redis-server, or leave "delay" out with --only.')
}

const toStandardError = { stdio: ['ignore', 2, 2] }
execFileSync(process.execPath, [join(ROOT, 'infra/build/build.mjs'), '--if-stale'], toStandardError)
if (names.some((name) => name in WITH_PEERS) && !existsSync(join(PEERS, 'node_modules')))
  execFileSync('npm', ['ci', '--ignore-scripts'], { cwd: PEERS, ...toStandardError })

const rows = []
for (const name of names) {
  const began = performance.now()
  rows.push(...(await MEASURES[name](values.quick === true)))
  console.error(`${name}: ${Math.round((performance.now() - began) / 1000)} s`)
}
console.log(
  `${cpus().length} cores (${cpus()[0]?.model}), ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}\n`,
)
printTable(rows)
if (values.json) {
  const judged = rows.filter(({ target }) => target !== undefined)
  console.log(
    JSON.stringify(
      judged.map(({ name, ours, peer, ratio, target, met }) => ({ name, ours, peer, ratio, target, met })),
    ),
  )
}
