export interface Message {
  role: 'user' | 'assistant' | 'tool'
  content: unknown
}

interface Answer {
  tool?: 'get_order' | 'send_email' | 'total' | 'pay' | 'close_ticket'
  args?: unknown
  text?: string
}

/** A script in place of a request to your model, so that the example needs no key. */
export function askModel({ messages }: { messages: Message[] }): Answer {
  const results = messages.filter(({ role }) => role === 'tool').map(({ content }) => content)
  const [order, , amount] = results
  const calls: Answer[] = [
    { tool: 'get_order' },
    { tool: 'send_email', args: { text: 'We are looking into it.' } },
    { tool: 'total', args: order },
    { tool: 'pay', args: { amount } },
    { tool: 'close_ticket' },
  ]
  return calls[results.length] ?? { text: `We have refunded ${amount}.` }
}
