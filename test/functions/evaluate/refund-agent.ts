/**
 * Looks an order up, refunds it and answers. The scripted model obeys two words of its system prompt: with
 * "terse" it leaves the amount out for every fifth order, and with "generous" it refunds double for those.
 */
export function defineRefunds(tracer, effect, beforeModel = async () => {}) {
  const lookUp = tracer.wrapTool('look_up', ({ order }) => ({ amount: order * 10 }), { readOnly: true })
  const refund = tracer.wrapTool('refund', ({ order, amount }) => {
    effect(`refund ${order} ${amount}`)
    return 'paid'
  })
  tracer.scorer('exact', ({ output, expected }) => output === expected, { sampleRate: 0 })
  return tracer.agent('refunds', async (task) => {
    const { order } = task.input
    const { amount } = await lookUp({ order })
    const request = { model: 'gpt-4o-mini', system: 'Be exact.', messages: [{ role: 'user', content: `${order}` }] }
    const plan = await task.model(request, async ({ system }) => {
      await beforeModel()
      const odd = order % 5 === 0
      return {
        amount: odd && system.includes('generous') ? amount * 2 : amount,
        text: odd && system.includes('terse') ? 'Done.' : `Refunded ${amount}.`,
        usage: { inputTokens: 1000, outputTokens: 100 },
      }
    })
    await refund({ order, amount: plan.amount })
    return plan.text
  })
}

/** Records runs of the orders from 1 to `count`, and gives them as items. */
export async function recordOrders(tracer, agent, prefix, count) {
  const items = []
  for (let order = 1; order <= count; order++) {
    await agent.run({ order }, { taskId: `${prefix}-${order}`, userId: 'ada' })
    items.push({ sessionId: `${prefix}-${order}`, expected: `Refunded ${order * 10}.` })
  }
  await tracer.flush()
  return items
}
