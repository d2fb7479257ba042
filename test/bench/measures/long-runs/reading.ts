import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { get } from 'node:http'
import { finished } from 'node:stream/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { ALL_ROUTES } from '../../../../shared/protocol/routes/all-routes.js'
import { EXPORT_FORMATS } from '../../../../shared/protocol/routes/export.js'
import { row, seconds } from '../../figures.js'

const PROBE_EVERY_MS = 10
const OF_A_SESSION = /^\/api\/((sessions|jobs)\/:(id|a)\b|export$)/
const formats = EXPORT_FORMATS.map((format) => `format=${format}`)
/** The queries with which a route is asked, if it needs one or has several ways to answer. */
const QUERIES = {
  '/api/sessions/:id/stream': ['until=end', 'until=end&repeats=refer'],
  '/api/sessions/:id/state': ['nodeId=main'],
  '/api/sessions/:id/export': formats,
  '/api/export': formats,
}

/** Reads an answer and drops it. */
async function read(url) {
  const [response] = await once(get(url), 'response')
  await finished(response.resume())
  return response.statusCode
}

function pathsOf(params) {
  return ALL_ROUTES.filter(({ method, path }) => method === 'get' && OF_A_SESSION.test(path)).flatMap(({ path }) => {
    const filled = path.replace(/:(\w+)/g, (_, name) => encodeURIComponent(params[name]))
    return (QUERIES[path] ?? ['']).map((query) => `${filled}?${query}`)
  })
}

/** The longest that another request waits, in ms, while `work` runs. */
async function longestWait(url, work) {
  let [working, longest] = [true, 0]
  const probe = async () => {
    for (; working; await sleep(PROBE_EVERY_MS)) {
      longest = Math.max(longest, 1000 * (await seconds(() => read(`${url}/healthz`))))
    }
  }
  await Promise.all([probe(), work().finally(() => (working = false))])
  return longest
}

const peakMb = (pid) => (Number(/^VmHWM:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * 1024) / 1e6

/** Asks every route that reads a session, for each of two. The server must have done nothing else. */
export async function reading(server, { sql }, ids) {
  const waits = []
  await read(`${server.url}/healthz`)
  const asked = new Set()
  for (const [index, id] of ids.entries()) {
    const [{ span_id: spanId }] = await sql`select span_id from model_calls
      where session_id = ${id} order by started_at desc limit 1`
    for (const path of pathsOf({ id, spanId, a: id, b: ids.at(index - 1) })) asked.add(path)
  }
  for (const path of asked) {
    const wait = await longestWait(server.url, async () => {
      const status = await read(server.url + path)
      // A trace from OTLP has no node to give the state of.
      if (status !== 200 && !(status === 404 && path.includes('/state?'))) throw new Error(`${path} answered ${status}`)
    })
    console.error(`${path}: others waited ${Math.round(wait)} ms; peak so far ${Math.round(peakMb(server.pid))} MB`)
    waits.push(wait)
  }
  return [
    row('Peak memory over all reads of 300 steps, beside its budget', 'MB', peakMb(server.pid), 600, { atMost: 1 }),
    row('Longest wait of another request meanwhile, beside its budget', 'ms', Math.max(...waits), 250, { atMost: 1 }),
  ]
}
