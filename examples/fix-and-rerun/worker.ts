import { tracer } from './agent.js'

process.once('SIGTERM', () => tracer.shutdown())
await tracer.worker.ready()
console.log('Waiting for replays')
await tracer.worker.serve()
