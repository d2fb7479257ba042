import { orderAgent, tracer } from './agent.js'

const { taskId, output } = await orderAgent.run('a blue kettle', { variables: { price: 40, language: 'English' } })
console.log(`Session ${taskId}\n${output}`)
await tracer.shutdown()
