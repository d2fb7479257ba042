import { agent, tracer } from './agent.js'

try {
  console.log((await agent.run('My kettle is broken', { taskId: 'ticket-7' })).output)
} finally {
  await tracer.shutdown()
}
