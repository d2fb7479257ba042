import { randomBytes } from 'node:crypto'
import { orderAgent, tracer } from '../../examples/order-agent/agent.js'

// The example's run, with 20 MB that does not repeat in its snapshots.
const catalogue = randomBytes(10 * 1024 * 1024).toString('hex')
const { taskId } = await orderAgent.run('a kettle', { variables: { price: 7, language: 'English', catalogue } })
console.log(`Session ${taskId}`, await tracer.shutdown(100_000))
