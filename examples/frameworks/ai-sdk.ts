import { openai } from '@ai-sdk/openai'
import { tool } from 'ai'
import { traceAi } from 'tracewire/ai'
import { createTracer } from 'tracewire/sdk'
import { z } from 'zod'

const tracer = createTracer({ app: 'weather' })
const { ToolLoopAgent } = traceAi(tracer, { tools: { forecast: { readOnly: true } } })

const forecast = tool({ inputSchema: z.object({ city: z.string() }), execute: ({ city }) => `Sunny in ${city}` })
const agent = new ToolLoopAgent({ id: 'weather', model: openai('gpt-4o-mini'), tools: { forecast } })

console.log((await agent.generate({ prompt: 'What is the weather in Oslo?' })).text)
await tracer.shutdown()
