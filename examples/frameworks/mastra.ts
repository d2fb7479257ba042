import { openai } from '@ai-sdk/openai'
import { Agent } from '@mastra/core/agent'
import { createTool } from '@mastra/core/tools'
import { traceAgent } from 'tracewire/mastra'
import { createTracer } from 'tracewire/sdk'
import { z } from 'zod'

const getOrder = createTool({
  id: 'getOrder',
  description: 'Looks up an order',
  inputSchema: z.object({ id: z.string() }),
  execute: async ({ id }) => ({ id, status: 'shipped' }),
})
const model = openai('gpt-5-mini')
const agent = new Agent({
  id: 'support',
  name: 'Support',
  instructions: 'Help with orders.',
  model,
  tools: { getOrder },
})

const tracer = createTracer()
traceAgent(tracer, agent, { name: 'support', tools: { getOrder: { readOnly: true } } })

const result = await agent.generate('Where is order 7?')
console.log(result.text)
await tracer.shutdown()
