import { agent, tracer } from './agent.js'

process.once('SIGTERM', () => tracer.shutdown())
await agent.ready()
console.log('Waiting for chat turns')
await agent.serve()
