import { agent, tracer } from './agent.js'

const [taskId, amount = '40'] = process.argv.slice(2)
const { output } = await agent.run('Refund my order', { taskId, variables: { amount, customer: 'Ada' } })
console.log(output)
await tracer.shutdown()
