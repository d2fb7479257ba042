import { stepCountIs, tool } from 'ai'
import { traceAi } from 'tracewire/ai'
import { createTracer } from 'tracewire/sdk'
import { z } from 'zod'
import { model } from './model.js'

const tracer = createTracer({ app: 'calendar' })
const { streamText } = traceAi(tracer) // in place of: import { streamText } from 'ai'

const today = tool({ description: "Today's date", inputSchema: z.object({}), execute: () => new Date().toDateString() })
const result = streamText({ model, tools: { today }, stopWhen: stepCountIs(5), prompt: 'What day is it?' })
for await (const text of result.textStream) process.stdout.write(text)

await tracer.shutdown()
