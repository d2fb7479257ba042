import { appendFileSync } from 'node:fs'
import { createTracer } from '../../../shared/sdk/index.js'

// Usage: loop-worker.ts <app> <effects file> [task id to run]
const [app, file, taskId] = process.argv.slice(2)
const tracer = createTracer({ app, timeoutMs: 60_000 })
const effect = (line) => appendFileSync(file, `${line}\n`)

const agent = tracer.agent('deployer', async (task) => {
  for (const target of ['test', 'prod', 'docs']) {
    await task.node('turn', async (turn) => {
      await turn.model({ model: 'small', messages: [target] }, () => effect(`asked ${target}`))
      await turn.tool({ name: `deploy ${target}`, requiresConfirmation: target === 'prod' }, () => effect(target))
    })
  }
  return 'shipped'
})
await tracer.worker.ready()
if (taskId) await agent.run('Ship it', { taskId })
await tracer.worker.serve()
