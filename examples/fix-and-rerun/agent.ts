import { appendFileSync } from 'node:fs'
import { createTracer } from 'tracewire/sdk'
import { askModel, type Message } from './ask-model.js'

/** Stands in for the outside world: one line for each side effect. */
function journal(line: string): string {
  appendFileSync('journal.txt', `${line}\n`)
  return 'done'
}

// #region agent
export const tracer = createTracer({ app: 'support' })

const tools = {
  get_order: tracer.wrapTool('get_order', () => ({ price: 5, shipping: 8 }), { readOnly: true }),
  send_email: tracer.wrapTool('send_email', ({ text }) => journal(`emailed: ${text}`)),
  total: tracer.wrapTool('total', ({ price, shipping }) => price - shipping, { readOnly: true }),
  pay: tracer.wrapTool('pay', ({ amount }) => {
    if (amount <= 0) throw new Error(`Cannot pay ${amount}`)
    return journal(`paid ${amount}`)
  }),
  close_ticket: tracer.wrapTool('close_ticket', () => journal('closed the ticket')),
}

export const agent = tracer.agent('refunds', async (task) => {
  const messages: Message[] = [{ role: 'user', content: String(task.input) }]
  for (;;) {
    const answer = await task.model({ model: 'scripted', messages }, askModel)
    if (!answer.tool) return answer.text
    const result = await tools[answer.tool](answer.args as never)
    messages.push({ role: 'assistant', content: answer }, { role: 'tool', content: result })
  }
})
// #endregion
