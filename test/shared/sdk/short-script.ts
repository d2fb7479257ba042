import { createTracer } from 'tracewire/sdk'

// Ends without a flush or a shutdown.
const [options = '{}', taskId] = process.argv.slice(2)
const tracer = createTracer(JSON.parse(options))
const { output } = await tracer.agent('short', { only: () => 'finished' }).run('go', { taskId })
console.log(output)
