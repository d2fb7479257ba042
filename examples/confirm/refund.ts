import { createTracer } from 'tracewire/sdk'

const tracer = createTracer({ app: 'refunds' })
const refund = tracer.wrapTool('refund', async (order: string) => `Refunded order ${order}`, {
  requiresConfirmation: true,
  confirmation: { ttlMs: 3_600_000, preview: (order) => `Refund order ${order} in full` },
})

// A run of a named agent can be resumed by any process that defines the same agent.
const agent = tracer.agent('refunder', { pay: (node) => refund(String(node.input)) })

console.log((await agent.run('42')).output) // waits here for the decision
await tracer.shutdown()
