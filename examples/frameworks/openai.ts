import OpenAI from 'openai'
import { createTracer } from 'tracewire/sdk'

const tracer = createTracer({ app: 'support' })
const openai = new OpenAI({ fetch: tracer.fetch })

const agent = tracer.agent('support', async (task) => {
  const stream = openai.responses.stream({ model: 'gpt-5-mini', input: String(task.input) })
  return (await stream.finalResponse()).output_text
})

console.log((await agent.run('Where is my order?')).output)
await tracer.shutdown()
