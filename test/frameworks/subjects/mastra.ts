import { createOpenAI } from '@ai-sdk/openai'
import { Agent } from '@mastra/core/agent'
import { noopLogger } from '@mastra/core/logger'
import { createTool } from '@mastra/core/tools'
import { traceAgent } from 'tracewire/mastra'
import type { Subject } from '../subject.js'

process.env.MASTRA_TELEMETRY_DISABLED = '1'

export default (({ tracer, baseUrl, model, system, tools, maxSteps }) => {
  const agent = new Agent({
    id: 'books',
    name: 'Bookkeeper',
    instructions: system,
    model: createOpenAI({ baseURL: baseUrl, apiKey: 'scripted' }).chat(model),
    maxRetries: 0,
    tools: Object.fromEntries(
      tools.map(({ name, description, schema, execute }) => [
        name,
        createTool({ id: name, description, inputSchema: schema, execute }),
      ]),
    ),
  })
  agent.__setLogger(noopLogger)
  const options = Object.fromEntries(tools.map(({ name, options }) => [name, options]))
  const traced = tracer && traceAgent(tracer, agent, { name: 'books', tools: options })

  return async ({ taskId, prompt, stream, signal }) => {
    const used = traced?.withTask({ taskId }) ?? agent
    if (!stream) return (await used.generate(prompt, { maxSteps, abortSignal: signal })).text
    const result = await used.stream(prompt, { maxSteps, abortSignal: signal })
    let text = ''
    for await (const delta of result.textStream) text += delta
    if (result.error) throw result.error
    return text
  }
}) satisfies Subject
