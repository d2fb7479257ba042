import { createTracer } from 'tracewire/sdk'

const tracer = createTracer({ app: 'support' })
const findOrder = tracer.wrapTool('find_order', async (id: string) => ({ id, status: 'shipped' }), { readOnly: true })

await tracer.task({ userId: 'user-7', input: 'Where is order 42?' }, async (task) => {
  console.log(`Session ${task.taskId}`)
  const order = await task.node('look-up', () => findOrder('42'))
  return `Order ${order.id} has ${order.status}.`
})

console.log(await tracer.shutdown())
