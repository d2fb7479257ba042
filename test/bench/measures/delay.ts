import { setTimeout as sleep } from 'node:timers/promises'
import { freePort, spawnProgram, tempFolder } from '../../support/index.js'
import { interleave, percentile, requireAll, row } from '../figures.js'
import { withProcesses } from '../processes.js'

/** Viewers, and the time between events: long enough for one to reach them all before the next. */
const AUDIENCES = [
  [20, 10],
  [1000, 100],
]

/** From emitting an event in one process to its viewers on another, beside socket.io over Redis streams. */
export function delay(quick) {
  return withProcesses(async (start) => {
    const backends = await start.backends()
    await start.server(backends, { only: ['ingest', 'persist'] })
    const gateway = await start.server(backends, { only: ['gateway'] })
    const agent = start.worker('workers/agent.mjs')
    await agent.call('open', { natsUrl: backends.natsUrl })

    const port = await freePort()
    const redis = start.keep(
      spawnProgram('redis-server', ['--bind', '127.0.0.1', '--port', String(port), '--dir', tempFolder()]),
    )
    await redis.waitFor(/Ready to accept connections/)
    const [emitter, relay] = [start.worker('peers/socket-io.mjs'), start.worker('peers/socket-io.mjs')]
    const [, relayUrl] = await Promise.all(
      [emitter, relay].map((each) => each.call('open', `redis://127.0.0.1:${port}`)),
    )
    const viewers = start.worker('workers/viewers.mjs')

    const rows = []
    for (const [audience, everyMs] of AUDIENCES) {
      const events = (quick ? 1500 : 6000) / everyMs
      const side = (protocol, url, producer) => async (round) => {
        const session = `audience-${audience}-${round}`
        await viewers.call('open', protocol, url, [session], audience)
        await sleep(quick ? 300 : 1000)
        await producer.call('stream', session, events, everyMs)
        const delays = await viewers.call('collect', events * audience)
        await viewers.call('close')
        requireAll(protocol, delays.length, events * audience)
        return delays
      }
      const { ours, peer } = await interleave(quick ? 2 : 5, {
        ours: side('tracewire', gateway.url, agent),
        peer: side('socketIo', relayUrl, emitter),
      })
      for (const share of [0.5, 0.99]) {
        const name = `Delay to ${audience.toLocaleString('en')} viewers, p${share * 100}, beside socket.io`
        rows.push(row(name, 'ms', percentile(ours.flat(), share), percentile(peer.flat(), share), { atMost: 1 }))
      }
    }
    return rows
  })
}
