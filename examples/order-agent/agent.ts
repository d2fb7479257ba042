// A hand-written agent of four nodes: accept -> (charge, reserve) -> notify. Its tools append to a file.
import { appendFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createTracer, type TaskNode } from 'tracewire/sdk'
import { askModel } from './ask-model.js'

export const journal = process.env.JOURNAL_FILE ?? join(tmpdir(), 'tracewire-order-journal.txt')
const model = process.env.OPENAI_MODEL ?? 'scripted'

// #region agent
export const tracer = createTracer({ app: 'shop', natsUrl: process.env.NATS_URL })

const chargeCard = tracer.wrapTool(
  'charge_card',
  async ({ amount }: { amount: unknown }) => {
    await appendFile(journal, `charged ${amount}\n`)
    tracer.current()?.variables.set('receipt', `receipt-${Date.now()}`)
    return { amount, paid: true }
  },
  { durable: true },
)

const reserveStock = tracer.wrapTool('reserve_stock', async ({ item }: { item: unknown }) => {
  await appendFile(journal, `reserved ${item}\n`)
  return { item, shelf: Math.ceil(Math.random() * 99) }
})

function ask(node: TaskNode, system: string, facts: unknown): Promise<string> {
  return node.model({ model, system, messages: [{ role: 'user', content: JSON.stringify(facts) }] }, askModel)
}

export const orderAgent = tracer.agent('order', {
  accept: (node) => ask(node, 'Restate the order.', node.input),
  charge: {
    dependsOn: ['accept'],
    async run(node) {
      const payment = await chargeCard({ amount: node.variables.get('price') })
      return ask(node, 'Describe the payment.', { payment, language: node.variables.get('language') })
    },
  },
  reserve: {
    dependsOn: ['accept'],
    run: (node) => reserveStock({ item: node.input }),
  },
  notify: {
    dependsOn: ['charge', 'reserve'],
    run: (node) =>
      ask(node, 'Write to the customer.', {
        payment: node.results.get('charge'),
        stock: node.results.get('reserve'),
        receipt: node.variables.get('receipt'),
      }),
  },
})
// #endregion
