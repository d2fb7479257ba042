import { createTracer } from 'tracewire/sdk'
import { eko } from './notes-agent.js'

const tracer = createTracer({ app: 'notes' })
tracer.enable(eko)
await tracer.worker.serve()
