import { request as openRequest } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import { constants, gzipSync } from 'node:zlib'
import { checkAnswers } from './checker.js'
import type { Target } from './request.js'
import type { Topology } from './topology.js'

/** Gzip bodies with no end, inflating to 64 MiB, 32 MiB and so on: together, all but 16 KiB of an instance's budget. */
const BODIES = Array.from({ length: 13 }, (_, halvings) =>
  gzipSync(Buffer.alloc(2 ** (26 - halvings), ' '), { finishFlush: constants.Z_SYNC_FLUSH }),
)
const PROBE = JSON.stringify({ taskId: 'probe', type: 'note', payload: { text: 'x'.repeat(50_000) } })

function stall(url: string, headers: Target['headers'], body: Buffer) {
  const upload = openRequest(url, {
    method: 'POST',
    agent: false,
    headers: { ...headers, 'content-type': 'application/json', 'content-encoding': 'gzip' },
  })
  // The server may refuse it or hang up.
  upload.on('error', () => undefined).write(body)
  return upload
}

/** The statuses of 50 KB requests, none of them tried again. It goes on past `ms` while NATS is recovering. */
async function probe({ url, headers }: Target, ms: number) {
  const statuses: number[] = []
  for (const end = performance.now() + ms; performance.now() < end || statuses.at(-1) === 503; await sleep(250)) {
    const response = await fetch(`${url}/api/events`, {
      method: 'POST',
      headers: { ...headers, 'content-type': 'application/json' },
      body: PROBE,
    })
    await response.arrayBuffer()
    statuses.push(response.status)
  }
  return statuses
}

/** Keeps uploads to a route stalled on every instance for `ms`, and checks that each still serves the load's project. */
export async function stallUploads(topology: Topology, path: string, headers: Target['headers'], ms: number) {
  const onInstance = async ({ url }: { url: string }) => {
    const uploads = BODIES.map((body) => stall(url + path, headers, body))
    const statuses = await probe({ url, headers: topology.headers }, ms)
    for (const upload of uploads) upload.destroy()
    return checkAnswers(statuses).map((problem) => `with uploads to ${path} stalled, ${problem}`)
  }
  return (await Promise.all(topology.instances.map(onInstance))).flat()
}
