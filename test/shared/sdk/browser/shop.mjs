// The same Eko in the page and in Node. Its three nodes share one Agent, so only the context tells them apart.
import { Agent, Eko, Log } from '@eko-ai/eko'

Log.setLevel(5)

export function shopEko(baseURL, ran) {
  const tool = (name, more) => ({
    name,
    parameters: { type: 'object' },
    async execute({ item }) {
      await new Promise((resolve) => setTimeout(resolve))
      ran.push(`${name} ${item}`)
      return { content: [{ type: 'text', text: `${item}: 5 € ${'🛒'.repeat(500)}` }] }
    },
    ...more,
  })
  const tools = [tool('order'), tool('pay', { requiresConfirmation: true })]
  return new Eko({
    llms: { default: { provider: 'openai-compatible', model: 'main', apiKey: 'none', config: { baseURL } } },
    agents: [new Agent({ name: 'Buyer', description: 'Buys', tools })],
  })
}
