import { setTimeout as sleep } from 'node:timers/promises'
import { median, row, seconds } from '../../figures.js'
import { withProcesses } from '../../processes.js'
import { orderNumber } from '../../workers/short-runs.mjs'
import { Feed } from './feed.js'
import { databaseBytes } from './store.js'

const KEPT_SECONDS = 20
/** Until then nothing expires, and the queues fill. */
const WARM_UP_SECONDS = KEPT_SECONDS + 15
const LOOKS = 20
/** As in production, a run has left the stream by the time that it expires. */
const SETTINGS = { retentionDays: (KEPT_SECONDS / 86_400).toFixed(9), hotWindowMs: 5000, retentionIntervalMs: 1000 }

/** How many runs have passed each stage, how long a search takes, and how large Postgres is. */
async function look(feed, backends) {
  const sent = feed.sent
  const [unstored, unlisted, unindexed] = await feed.waiting()
  const [{ expired }] =
    await backends.sql`select count(*)::int as expired from session_logs where first_event_id is null`
  const passed = [sent - unstored - unlisted - unindexed, expired]
  const at = performance.now() / 1000
  const search = () => fetch(`${feed.url}/api/sessions?q=${orderNumber(sent)}`).then((response) => response.json())
  return { at, passed, searchMs: 1000 * (await seconds(search)), megabytes: (await databaseBytes(backends)) / 2 ** 20 }
}

function sustain(release, duration) {
  return withProcesses(async (start) => {
    const backends = await start.backends()
    const { url } = await start[release](backends, SETTINGS)
    const feed = Feed.withExpiry(url, backends, KEPT_SECONDS)
    const looks = []
    const watch = async () => {
      while (looks.length <= LOOKS) {
        await sleep(1000 * (looks.length === 0 ? WARM_UP_SECONDS : duration / LOOKS))
        looks.push(await look(feed, backends))
      }
    }
    await Promise.all([feed.sendUntil(() => looks.length > LOOKS), watch()])
    const [first, last] = [looks[0], looks.at(-1)]
    return {
      rate: Math.min(...last.passed.map((count, stage) => count - first.passed[stage])) / (last.at - first.at),
      searchMs: median(looks.map(({ searchMs }) => searchMs)),
      sizes: [last.megabytes, looks[LOOKS / 2].megabytes],
    }
  })
}

/** The rate of the slowest stage, while the sender holds back for storing, deriving, the search index and expiry. */
export async function sustained(quick) {
  const duration = quick ? 40 : 300
  const [ours, released] = [await sustain('server', duration), await sustain('released', duration)]
  return [
    row(`Sustained for ${duration} s, beside 0.1.0`, 'runs/s', ours.rate, released.rate, { atLeast: 1.5 }),
    row('A search meanwhile, beside 0.1.0', 'ms', ours.searchMs, released.searchMs),
    row('Postgres at the end, beside half-way', 'MB', ...ours.sizes),
  ]
}
