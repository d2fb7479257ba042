import { ChatOpenAI } from '@langchain/openai'
import { createAgent, tool } from 'langchain'
import { traceGraph } from 'tracewire/langgraph'
import { createTracer } from 'tracewire/sdk'
import { z } from 'zod'

const tracer = createTracer({ app: 'calendar' })

const today = tool(() => new Date().toDateString(), {
  name: 'today',
  description: "Today's date",
  schema: z.object({}),
})
const graph = createAgent({ model: new ChatOpenAI('gpt-4o-mini'), tools: [today] }) // or a compiled StateGraph
const agent = traceGraph(tracer, graph, { name: 'calendar', tools: { today: { readOnly: true } } })

const { messages } = await agent.invoke({ messages: [{ role: 'user', content: 'What day is it?' }] })
console.log(messages.at(-1)?.text)

await tracer.shutdown()
