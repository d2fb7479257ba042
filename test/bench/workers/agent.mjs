import { setImmediate as nextTurn } from 'node:timers/promises'
import { createTracer } from '../../../dist/shared/sdk/index.js'
import { now, paced, serve } from './serve.mjs'
import { prose, step } from './workload.mjs'

let tracer

async function flush() {
  const { dropped, pending } = await tracer.flush(120_000)
  if (dropped + pending > 0) throw new Error(`${dropped + pending} events were not sent`)
}

serve({
  open(options) {
    tracer = createTracer(options)
  },
  /** All tasks advance together, as fast as the SDK takes events. Each also sends its opening status. */
  async burst(prefix, taskCount, eventsEach) {
    const tasks = Array.from({ length: taskCount }, (_, task) => tracer.startTask({ taskId: `${prefix}${task}` }))
    for (let n = 0; n < eventsEach - 1; n++) {
      for (const [index, task] of tasks.entries()) task.emit(...step(index, n))
      await nextTurn()
    }
    await flush()
  },
  async stream(taskId, count, everyMs) {
    const task = tracer.startTask({ taskId })
    const token = prose(1, 250)
    await paced(count, everyMs, () => task.emit('llm', { agentId: 'a', phase: 'delta', token, sentAt: now() }))
    await flush()
  },
})
