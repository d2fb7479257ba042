import { once } from 'node:events'
import { type ClientRequest, request as openRequest } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import { constants, gzipSync } from 'node:zlib'
import { checkAnswers } from './checker.js'
import type { Target } from './request.js'
import type { Topology } from './topology.js'

/**
 * Gzip bodies with no end. The first round inflates to more than an instance's budget. One that is refused gives its
 * share back, so each later round has smaller ones, which fill what is left.
 */
const ROUNDS = [16_384, 2048, 256, 2048, 256, 32].map((kib) =>
  gzipSync(Buffer.alloc(kib * 1024, ' '), { finishFlush: constants.Z_SYNC_FLUSH }),
)
const UPLOADS_A_ROUND = 9
/** A refusal shows that a round has filled what it can. An instance that refuses none gets this long. */
const ROUND_MS = 1500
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
    const uploads: ClientRequest[] = []
    for (const body of ROUNDS) {
      const round = Array.from({ length: UPLOADS_A_ROUND }, () => stall(url + path, headers, body))
      uploads.push(...round)
      await Promise.race([sleep(ROUND_MS), ...round.map((upload) => once(upload, 'response').catch(() => undefined))])
      await sleep(200)
    }
    const statuses = await probe({ url, headers: topology.headers }, ms)
    for (const upload of uploads) upload.destroy()
    return checkAnswers(statuses).map((problem) => `with uploads to ${path} stalled, ${problem}`)
  }
  return (await Promise.all(topology.instances.map(onInstance))).flat()
}
