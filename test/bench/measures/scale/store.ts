import { interleave, median, requireAll, row, seconds } from '../../figures.js'
import { withProcesses } from '../../processes.js'
import { orderNumber, RARE_RUNS, RARE_WORD } from '../../workers/short-runs.mjs'
import { Feed } from './feed.js'
import { multiply } from './multiply.js'

const ROUNDS = 31

const runsIn = ({ groups }) => groups.reduce((sum, { sessions }) => sum + sessions, 0)
const found = ({ sessions }) => sessions.length

/** Each question's path, what to count in its answer, and the right count if that is not every run. */
const QUESTIONS = {
  'Statistics by day': ['stats?groupBy=day&timeZone=Asia/Kolkata', runsIn],
  'Statistics by model': ['stats?groupBy=model', runsIn],
  'Statistics by model and day': ['stats?groupBy=model&interval=day&timeZone=Asia/Kolkata', runsIn],
  'Search for a rare word': [`sessions?q=${RARE_WORD}`, found, RARE_RUNS],
  'Search for an order number': [`sessions?q=${orderNumber(7)}`, found, 1],
}

/** The time of one answer in milliseconds. A wrong answer throws. */
async function ask(url, name, runs) {
  const [path, count, expected = runs] = QUESTIONS[name]
  const check = async () => requireAll(name, count(await (await fetch(`${url}/api/${path}`)).json()), expected)
  return 1000 * (await seconds(check))
}

/** Statistics and search in stores of which each has ten times the runs of the one before. */
export function reading(quick) {
  const sizes = quick ? [5000, 50_000] : [10_000, 100_000, 1_000_000]
  return withProcesses(async (start) => {
    const urls = {}
    for (const size of sizes) {
      const backends = await start.backends()
      const filling = await start.server(backends)
      await new Feed(filling.url, backends).fill(sizes[0])
      await filling.stop()
      await multiply(backends, sizes[0], size)
      urls[size] = (await start.server(backends)).url
    }
    const rows = []
    for (const name of Object.keys(QUESTIONS)) {
      const sides = sizes.map((size) => [size, () => ask(urls[size], name, size)])
      const times = await interleave(ROUNDS, Object.fromEntries(sides))
      for (const size of sizes.slice(1)) {
        const title = `${name}, ${size.toLocaleString('en')} runs, beside a tenth`
        rows.push(row(title, 'ms', median(times[size]), median(times[size / 10]), { atMost: 2 }))
      }
    }
    return rows
  })
}

function bytesOf(release, runs) {
  return withProcesses(async (start) => {
    const backends = await start.backends()
    const { url } = await start[release](backends)
    const empty = await databaseBytes(backends)
    await new Feed(url, backends).fill(runs)
    return ((await databaseBytes(backends)) - empty) / runs
  })
}

export const databaseBytes = async ({ sql }) =>
  Number((await sql`select pg_database_size(current_database()) as size`)[0].size)

/** What a run adds to Postgres once it is listed and in the search index. */
export async function bytes(quick) {
  const runs = quick ? 5000 : 20_000
  const [ours, released] = [await bytesOf('server', runs), await bytesOf('released', runs)]
  return [row('Postgres a run, beside 0.1.0', 'bytes', ours, released, { atMost: 0.6 })]
}
