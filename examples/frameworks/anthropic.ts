import Anthropic from '@anthropic-ai/sdk'
import { createTracer } from 'tracewire/sdk'

const tracer = createTracer({ app: 'support' })
const anthropic = new Anthropic({ fetch: tracer.fetch })

const agent = tracer.agent('support', (task) => {
  const messages = [{ role: 'user' as const, content: String(task.input) }]
  return anthropic.messages.stream({ model: 'claude-haiku-4-5', max_tokens: 1024, messages }).finalText()
})

console.log((await agent.run('Where is my order?')).output)
await tracer.shutdown()
