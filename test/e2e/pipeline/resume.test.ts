import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import fc from 'fast-check'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { EVENTS_STREAM } from '../../../shared/protocol/subjects.js'
import { spawnInstance, startBackends, until } from '../../support/index.js'
import { listen, numbered, numbersOf, openSocket, range, send, sessionUrl, stored, watch } from './talk.js'

let backends
let servers
let streams
beforeAll(async () => {
  backends = await startBackends()
  const only = ['ingest', 'persist', 'gateway', 'query']
  servers = await Promise.all(
    [0, 1].map(() => spawnInstance(backends, { only, recheckMs: 200, redeliverAfterMs: 2000 })),
  )
  streams = (await (await backends.connectNats()).jetstreamManager()).streams
})
afterAll(async () => {
  await Promise.all(servers.map((server) => server.stop()))
  await backends.stop()
})

const seeded = (seed, min, max) => {
  const values = fc.sample(fc.noBias(fc.integer({ min, max })), { seed, numRuns: 500 })
  let taken = 0
  return () => values[taken++ % values.length]
}

/** Sends each connection to the other server, and cuts it after a random number of bytes, often within a frame. */
async function startCuttingProxy(nextLength) {
  const proxy = { cuts: 0, url: '', close: () => server.close() }
  const server = createServer((client) => {
    const upstream = connect(servers[proxy.cuts++ % 2].port, '127.0.0.1')
    let left = nextLength()
    client.on('error', () => {}).on('close', () => upstream.destroy())
    client.pipe(upstream)
    upstream.on('error', () => client.destroy())
    upstream.on('data', (data) => {
      // The client is told to come back at once, in a field of the same length.
      client.write(
        Buffer.from(data.toString('latin1').replace('retry: 1000', 'retry: 0005'), 'latin1').subarray(0, left),
      )
      left -= data.length
      if (left > 0) return
      upstream.destroy()
      client.end()
    })
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  proxy.url = `http://127.0.0.1:${server.address().port}`
  return proxy
}

/** Follows a session over WebSocket, changing server after a random number of events. */
async function followBySocket(sessionId, total, nextCount) {
  const events = []
  for (let hop = 0; events.length < total; hop++) {
    const viewer = await openSocket(`${servers[hop % 2].url}/ws`)
    viewer.send({ type: 'subscribe', sessionId, after: events.at(-1)?.id })
    const wanted = Math.min(nextCount(), total - events.length)
    await until(() => viewer.events.length >= wanted, `events after number ${events.length}`)
    viewer.socket.terminate()
    events.push(...viewer.events.slice(0, wanted))
  }
  return events
}

const DISTURBANCES = {
  'left alone': async () => {},
  trimmed: async () => {
    await stored(servers[0].url)
    await streams.purge(EVENTS_STREAM)
  },
  'deleted and recreated': async () => {
    await stored(servers[0].url)
    await streams.delete(EVENTS_STREAM)
  },
  'recreated by hand from its own configuration': async () => {
    await stored(servers[0].url)
    const { config } = await streams.info(EVENTS_STREAM)
    await streams.delete(EVENTS_STREAM)
    // A server may have been quicker.
    await streams.add(config).catch(() => {})
  },
}

describe('with two server processes', () => {
  it.each(Object.keys(DISTURBANCES))(
    'viewers cut off at random get every event once and in order, with the stream %s',
    async (name) => {
      const total = 600
      const proxy = await startCuttingProxy(seeded(1, 400, 12_000))
      const sse = listen(`${sessionUrl(proxy.url, name)}/stream`)
      const steady = await watch(`${sessionUrl(servers[0].url, name)}/stream`)
      const socket = followBySocket(name, total, seeded(2, 1, 60))
      const nextSize = seeded(3, 1, 9)
      let disturbances = 0
      for (let n = 1; n <= total; ) {
        const last = Math.min(total, n + nextSize() - 1)
        // Each batch repeats the event before it, as a producer does after a lost acknowledgement.
        await send(servers[n % 2].url, numbered(name, Math.max(1, n - 1), last))
        n = last + 1
        if (n > (disturbances + 1) * 250 && ++disturbances) await DISTURBANCES[name]()
      }
      await until(() => sse.events.length >= total && steady.events.length >= total, 'all events over SSE')
      const late = await followBySocket(name, total, () => 170)
      sse.source.close()
      steady.close()
      proxy.close()
      expect(numbersOf(sse.events)).toEqual(range(1, total))
      for (const other of [await socket, steady.events, late]) expect(other).toEqual(sse.events)
      expect(sse.events.map(({ id }) => id)).toEqual(sse.events.map(({ id }) => id).sort())
      expect(proxy.cuts).toBeGreaterThan(10)
    },
  )

  it('resumes elsewhere after number 400 of 1,000 events with one timestamp, while more are written', async () => {
    const ts = 1_760_000_000_000
    await send(servers[0].url, numbered('instant', 1, 1000, { ts }))
    const first = await watch(`${sessionUrl(servers[0].url, 'instant')}/stream`)
    await until(() => first.events.length >= 400)
    first.close()
    const [second] = await Promise.all([
      watch(`${sessionUrl(servers[1].url, 'instant')}/stream`, { 'Last-Event-ID': first.events[399].id }),
      send(servers[0].url, numbered('instant', 1001, 1100, { ts })),
    ])
    await until(() => second.events.length >= 700)
    second.close()
    expect(numbersOf(second.events)).toEqual(range(401, 1100))
  })
})
