import { interleave, median, requireAll, row, seconds } from '../figures.js'
import { committed, derived, settle, withProcesses } from '../processes.js'
import { messages } from '../workers/workload.mjs'

const TASKS = 200
const ROWS_A_STATEMENT = 1000

/** A plain batched insert at its best: one JSON parameter a statement, into a table with the same columns and indexes. */
async function bareInsert(sql, prefix, eventsEach) {
  const sent = Array.from({ length: TASKS }, (_, task) => messages(`${prefix}${task}`, task, 0, eventsEach))
  const inOrder = Array.from({ length: eventsEach * TASKS }, (_, at) => sent[at % TASKS][Math.floor(at / TASKS)])
  const time = await seconds(async () => {
    for (let start = 0; start < inOrder.length; start += ROWS_A_STATEMENT) {
      const rows = inOrder
        .slice(start, start + ROWS_A_STATEMENT)
        .map((message, at) => ({ ...message, place: start + at }))
      await sql`insert into bare_events (project, session_id, id, source_id, timestamp, size, type, level, category, data)
        select 'default', "taskId", lpad(place::text, 26, '0'), id, to_timestamp(ts / 1000), 400, type, 'info', 'prompt', payload
        from jsonb_to_recordset(${JSON.stringify(rows)}::text::jsonb)
          as sent("taskId" text, place int, id text, ts float8, type text, payload jsonb)`
    }
  })
  return inOrder.length / time
}

/** From the SDK to committed in Postgres, beside a bare insert. */
export function ingest(quick) {
  const eventsEach = quick ? 150 : 400
  const total = TASKS * eventsEach
  return withProcesses(async (start) => {
    const backends = await start.backends()
    const { sql } = backends
    await start.server(backends)
    const agent = start.worker('workers/agent.mjs')
    await agent.call('open', { natsUrl: backends.natsUrl })
    await sql`create table bare_events (like events including all)`
    const count = async (table, prefix) =>
      (await sql`select count(*) from ${sql(table)} where starts_with(session_id, ${prefix})`)[0].count

    const { ours, bare } = await interleave(quick ? 3 : 5, {
      async ours(round) {
        const prefix = `round-${round}-`
        const stored = await seconds(async () => {
          await agent.call('burst', prefix, TASKS, eventsEach)
          await committed(backends, prefix, total)
        })
        const rest = await seconds(() => derived(backends))
        await settle(backends)
        requireAll('Tracewire', await count('events', prefix), total)
        return [total / stored, total / (stored + rest)]
      },
      async bare(round) {
        const rate = await bareInsert(sql, `round-${round}-`, eventsEach)
        requireAll('the bare insert', await count('bare_events', `round-${round}-`), total)
        return rate
      },
    })
    const [stored, whole] = [0, 1].map((at) => median(ours.map((rates) => rates[at])))
    return [
      row('SDK to Postgres, beside a bare insert', 'events/s', stored, median(bare), { atLeast: 0.5 }),
      row('The same until the derived tables are written', 'events/s', whole, median(bare)),
    ]
  })
}
