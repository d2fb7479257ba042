import { setTimeout as sleep } from 'node:timers/promises'
import { createClient } from '../../../shared/client/index.js'
import { createTracer } from '../../../shared/sdk/index.js'
import { row } from '../figures.js'
import { reach, withProcesses } from '../processes.js'

/** The calls that a loop begins from the moment a stop is sent. It calls a model every 100 ms. */
async function callsAfterStop(tracer, client, taskId, phaseMs) {
  let calls = 0
  const run = tracer.task({ taskId }, async (task) => {
    for (;;) await task.model({ model: 'm' }, () => sleep(100, ++calls))
  })
  const ended = run.catch((error) => {
    if (error.code !== 'stopped') throw error
  })
  await reach('the run', async () => (await client.getSession(taskId).catch(() => ({}))).stoppable)
  await sleep(phaseMs)
  const before = calls
  await client.stopSession(taskId, {})
  await ended
  return calls - before
}

/** How soon a stop that is sent to one instance reaches an agent on another. */
export function stop(quick) {
  return withProcesses(async (start) => {
    const backends = await start.backends()
    const client = createClient({ url: (await start.server(backends)).url })
    const addresses = { HTTP: { url: (await start.server(backends)).url }, NATS: { natsUrl: backends.natsUrl } }
    const rows = []
    for (const [name, address] of Object.entries(addresses)) {
      const tracer = createTracer({ worker: false, ...address })
      const counts = []
      for (let n = 0; n < (quick ? 10 : 30); n++) counts.push(await callsAfterStop(tracer, client, name + n, n * 7))
      await tracer.shutdown()
      rows.push(
        row(`Calls after a stop, over ${name}, most, beside its budget`, 'calls', Math.max(...counts), 2, {
          atMost: 1,
        }),
      )
    }
    return rows
  })
}
