import { Agent, Runner, tool } from '@openai/agents'
import { traceRunner } from 'tracewire/openai-agents'
import { createTracer } from 'tracewire/sdk'
import { z } from 'zod'

const getOrder = tool({
  name: 'get_order',
  description: 'Looks up an order',
  parameters: z.object({ id: z.string() }),
  execute: ({ id }) => ({ id, status: 'shipped' }),
})
const agent = new Agent({ name: 'Support', instructions: 'Help with orders.', model: 'gpt-5-mini', tools: [getOrder] })

const tracer = createTracer()
const runner = traceRunner(tracer, new Runner({ tracingDisabled: true }), {
  name: 'support',
  agent,
  tools: { get_order: { readOnly: true } },
})

const result = await runner.run(agent, 'Where is order 7?')
console.log(result.finalOutput)
await tracer.shutdown()
