import { createTracer } from 'tracewire/sdk'

export const tracer = createTracer({ app: 'tutorial' })

export const agent = tracer.agent('refunds', {
  pay(node) {
    const amount = Number(node.variables.get('amount'))
    return node.tool({ name: 'refund', args: { amount }, requiresConfirmation: amount > 100 }, () => {
      console.log(`Paying out ${amount}`) // the side effect
      return { refunded: amount }
    })
  },
  reply: {
    dependsOn: ['pay'],
    run(node) {
      const system = `Greet ${node.variables.get('customer')}.`
      const messages = [{ role: 'user', content: JSON.stringify(node.results.get('pay')) }]
      // The echo stands in for a request to your model.
      return node.model({ model: 'echo', system, messages }, (call) => `${call.system} ${call.messages[0]?.content}`)
    },
  },
})
