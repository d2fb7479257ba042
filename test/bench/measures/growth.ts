import { setTimeout as sleep } from 'node:timers/promises'
import { interleave, median, requireAll, row, seconds } from '../figures.js'
import { committed, derived, postJson, reach, settle, withProcesses } from '../processes.js'
import { messages } from '../workers/workload.mjs'

const MESSAGES_A_REQUEST = 1000
const SESSION_LENGTH = 100
const figure = (n) => n.toLocaleString('en')

/** Requests that add messages `from` up to `to` to one session. */
function* toSession(id, from, to) {
  for (let at = from; at < to; at += MESSAGES_A_REQUEST)
    yield JSON.stringify(messages(id, 0, at, at + MESSAGES_A_REQUEST))
}

/** Requests that make new sessions of 100 events, with ids in no order. */
function* toNewSessions(prefix, events) {
  const perRequest = MESSAGES_A_REQUEST / SESSION_LENGTH
  for (let first = 0; first < events / SESSION_LENGTH; first += perRequest) {
    const tasks = Array.from({ length: perRequest }, (_, at) => first + at)
    yield JSON.stringify(
      tasks.flatMap((task) => messages(`${prefix}${(task * 7919) % 100_003}`, task, 0, SESSION_LENGTH)),
    )
  }
}

/** Posts the requests, and waits until the derived tables have them too, since that is the work that could grow. */
async function feed({ backends, server }, requests, prefix, total) {
  const time = await seconds(async () => {
    for (const body of requests) await postJson(`${server.url}/api/events`, body)
    await committed(backends, prefix, total)
    await derived(backends)
  })
  await settle(backends)
  const [{ count }] = await backends.sql`select count(*) from events
    where project = 'default' and session_id >= ${prefix} and session_id < ${`${prefix}~`}`
  requireAll(prefix, count, total)
  return time
}

async function startStore(start) {
  const backends = await start.backends()
  return { backends, server: await start.server(backends) }
}

function intoSession(quick) {
  const [size, added] = quick ? [20_000, 3000] : [100_000, 5000]
  return withProcesses(async (start) => {
    const store = await startStore(start)
    // Each round has a session of its own, so that the small one stays small.
    const side = (length) => async (round) => {
      const id = `${length}-${round}.`
      await feed(store, toSession(id, 0, length), id, length)
      // The tables of a session rest for a time after much work. That wait is the filling's, and is left out.
      const from = length + MESSAGES_A_REQUEST
      await feed(store, toSession(id, length, from), id, from)
      return added / (await feed(store, [...toSession(id, from, from + added)], id, from + added))
    }
    const { large, small } = await interleave(quick ? 1 : 3, { large: side(size), small: side(size / 10) })
    const name = `Ingest into a session of ${figure(size)}, beside a tenth`
    return row(name, 'events/s', median(large), median(small), { atLeast: 0.8 })
  })
}

function intoStore(quick) {
  const [size, added] = quick ? [100_000, 5000] : [2_000_000, 20_000]
  return withProcesses(async (start) => {
    const side = async (events) => {
      const store = await startStore(start)
      const each = Math.min(events, 100_000)
      for (let part = 0; part < events / each; part++)
        await feed(store, toNewSessions(`${part}-old-`, each), `${part}-old-`, each)
      return async (round) =>
        added / (await feed(store, [...toNewSessions(`${round}-new-`, added)], `${round}-new-`, added))
    }
    const { large, small } = await interleave(quick ? 3 : 5, { large: await side(size), small: await side(size / 10) })
    const name = `Ingest into a store of ${figure(size)}, beside a tenth`
    return row(name, 'events/s', median(large), median(small), { atLeast: 0.8 })
  })
}

/** Whether ingest slows down as a session or the store grows. */
export async function growth(quick) {
  return [await intoSession(quick), await intoStore(quick)]
}

/** The time from an SSE request until it has had a session's last ten events, with nobody else watching. */
export function resume(quick) {
  const size = quick ? 20_000 : 100_000
  return withProcesses(async (start) => {
    const store = await startStore(start)
    const { url } = store.server
    const side = async (length) => {
      const id = `${length}.`
      await feed(store, toSession(id, 0, length), id, length)
      const [after, ...last] = (
        await store.backends.sql`select id from events where session_id = ${id} order by id desc limit 11`
      ).reverse()
      return async () => {
        let text = ''
        const time = await seconds(async () => {
          const response = await fetch(`${url}/api/sessions/${id}/stream`, { headers: { 'Last-Event-ID': after.id } })
          for await (const chunk of response.body) {
            text += Buffer.from(chunk)
            if (text.includes(`id: ${last.at(-1).id}`)) break
          }
        })
        requireAll('the viewer', text.match(/^id: /gm).length, last.length)
        await reach('no viewer', async () => /_watched_sessions 0$/m.test(await (await fetch(`${url}/metrics`)).text()))
        await sleep(50)
        return time * 1000
      }
    }
    const { large, small } = await interleave(quick ? 15 : 51, {
      large: await side(size),
      small: await side(size / 10),
    })
    return [
      row(`Resume near the end of ${figure(size)} events, beside a tenth`, 'ms', median(large), median(small), {
        atMost: 1.5,
      }),
    ]
  })
}
