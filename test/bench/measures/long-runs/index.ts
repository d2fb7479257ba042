import { longLoopOtlp } from '../../../support/long-loop.mjs'
import { postJson, settle, withProcesses } from '../../processes.js'
import { atRest } from './at-rest.js'
import { opening } from './opening.js'
import { reading } from './reading.js'
import { LONG, recording, requireLoop } from './recording.js'

const TRACE_ID = 'b'.repeat(32)

/** What a loop of 300 steps costs to record, to keep and to read. */
export async function longRuns(quick) {
  const rounds = quick ? 1 : 5
  const rows = await withProcesses(async (start) => {
    const backends = await start.backends()
    const server = await start.server(backends)
    const recorded = await recording(start, backends, server, rounds)
    const opened = await opening(server, rounds)
    // An export of everything then holds one long run of each kind.
    for (let round = 1; round <= rounds; round++) {
      await fetch(`${server.url}/api/sessions/loop-${LONG}-${round}`, { method: 'DELETE' })
    }
    for (const request of longLoopOtlp(TRACE_ID, LONG))
      await postJson(`${server.url}/api/public/otel/v1/traces`, request)
    await requireLoop(backends, TRACE_ID, LONG)
    await settle(backends)
    await server.stop()
    return [
      ...recorded,
      ...opened,
      ...(await reading(await start.server(backends), backends, [`loop-${LONG}-0`, TRACE_ID])),
    ]
  })
  return [...rows, ...(await atRest())]
}
