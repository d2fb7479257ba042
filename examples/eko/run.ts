import { createTracer } from 'tracewire/sdk'
import { eko } from './notes-agent.js'

const tracer = createTracer({ app: 'notes' })
tracer.enable(eko)

const { taskId, result } = await eko.run('Note that we are out of milk', undefined, { userId: 'user-7' })
console.log(`Session ${taskId}: ${result}`)
await tracer.shutdown()
