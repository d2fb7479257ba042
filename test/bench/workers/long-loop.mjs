import { subscribe } from 'node:diagnostics_channel'
import { createTracer } from '../../../dist/shared/sdk/index.js'
import { longLoop, QUESTION } from '../../support/long-loop.mjs'
import { serve } from './serve.mjs'

const sockets = []
subscribe('net.client.socket', ({ socket }) => sockets.push(socket))
const bytesWritten = () => sockets.reduce((sum, socket) => sum + socket.bytesWritten, 0)

const untraced = { model: (_, run) => run({ delta() {}, report() {} }), tool: (_, run) => run() }

async function cpuMs(work) {
  const start = process.cpuUsage()
  await work()
  const { user, system } = process.cpuUsage(start)
  return (user + system) / 1000
}

serve({
  /** Records one loop with a new tracer. Its CPU is counted less that of an untraced loop. */
  async record(url, taskId, steps) {
    const tracer = createTracer({ url, worker: false })
    // A real model takes time, in which the events are sent.
    const onCall = (kind, step) => (kind === 'model' && step % 10 === 0 ? tracer.flush(300_000) : undefined)
    const agent = tracer.agent('loop', (task) => longLoop(task, steps, { seed: taskId, onCall }))
    const before = bytesWritten()
    const traced = await cpuMs(async () => {
      await agent.run(QUESTION, { taskId })
      await tracer.flush(300_000)
    })
    const bytes = bytesWritten() - before
    await tracer.shutdown()
    return { bytes, cpuMs: traced - (await cpuMs(() => longLoop(untraced, steps, { seed: taskId }))) }
  },
})
