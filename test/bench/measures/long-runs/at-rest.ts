import { setTimeout as sleep } from 'node:timers/promises'
import { distinctBytes, longLoopOtlp } from '../../../support/long-loop.mjs'
import { row } from '../../figures.js'
import { postJson, reach, withProcesses } from '../../processes.js'
import { LONG, requireLoop, requireTokens } from './recording.js'

const REST_MS = 30_000
const ID = 'a'.repeat(32)

/** The files of each table, with its indexes, its TOAST table and the space of its dead rows. */
async function sizes({ sql }) {
  const tables = await sql`select relname, pg_total_relation_size(relid) as bytes from pg_stat_user_tables`
  return new Map(tables.map(({ relname, bytes }) => [relname, Number(bytes)]))
}

/** How much an empty database grows by one loop. */
function growth(producer, send) {
  return withProcesses(async (start) => {
    const backends = await start.backends()
    const server = await start.server(backends)
    const empty = await sizes(backends)
    await send(server.url, start)
    const rest = sleep(REST_MS)
    await requireLoop(backends, ID, LONG)
    await rest
    await reach(
      'the search index',
      async () => (await backends.sql`select from search_text where not indexed`).length === 0,
    )
    const grown = [...(await sizes(backends))].map(([table, bytes]) => [table, bytes - empty.get(table)])
    const bytes = grown.reduce((sum, [, more]) => sum + more, 0)
    console.error(`Bytes from ${producer}:`, Object.fromEntries(grown.filter(([, more]) => more > 100_000)))
    if (producer === 'the SDK') await requireTokens(backends, ID, LONG)
    const name = `Postgres for 300 steps from ${producer}, beside the distinct text`
    return row(name, 'MB', bytes / 1e6, distinctBytes(LONG) / 1e6, { atMost: 8 })
  })
}

export function atRest() {
  return Promise.all([
    growth('the SDK', (url, start) => start.worker('workers/long-loop.mjs').call('record', url, ID, LONG)),
    growth('OTLP', async (url) => {
      for (const request of longLoopOtlp(ID, LONG)) await postJson(`${url}/api/public/otel/v1/traces`, request)
    }),
  ])
}
