import { createTracer } from '../../../shared/sdk/index.js'

// Usage: looping-agent.ts <tracer options> [run options]. Without a run it is a worker. ABANDON=yes leaves a task open.
const [options, run] = process.argv.slice(2).map((json) => JSON.parse(json))
const tracer = createTracer(options)
const agent = tracer.agent('looper', async (task) => {
  for (let step = 0; ; step++)
    await task.model({ model: 'm', messages: `step ${step}` }, () => console.log(`call ${step}`))
})

if (process.env.ABANDON) {
  tracer.startTask(run)
  await tracer.flush()
  await new Promise((resolve) => setTimeout(resolve, 300))
} else {
  await tracer.worker.ready()
  console.log('ready')
  await (run ? agent.run('go', run) : tracer.worker.serve())
}
