import { Agent, OpenAIProvider, Runner, setTracingDisabled, tool } from '@openai/agents'
import OpenAI from 'openai'
import { traceRunner } from 'tracewire/openai-agents'
import type { Subject } from '../subject.js'

setTracingDisabled(true)

/** `modelOf` gives the agent its model, by name or as an object. */
export const subjectWith =
  (modelOf): Subject =>
  ({ tracer, baseUrl, model, system, tools, maxSteps }) => {
    const openAIClient = new OpenAI({ baseURL: baseUrl, apiKey: 'scripted', maxRetries: 0 })
    const agent = new Agent({
      name: 'Bookkeeper',
      instructions: system,
      model: modelOf(openAIClient, model),
      // With its default errorFunction, the SDK shows a tool's exception to nobody.
      tools: tools.map(({ name, description, schema, execute }) =>
        tool({ name, description, parameters: schema, execute, errorFunction: null }),
      ),
    })
    const plain = new Runner({ modelProvider: new OpenAIProvider({ openAIClient }) })
    const options = Object.fromEntries(tools.map(({ name, options }) => [name, options]))
    const traced = tracer && traceRunner(tracer, plain, { name: 'books', agent, tools: options })

    return async ({ taskId, prompt, stream, signal }) => {
      const result = await (traced?.withTask({ taskId }) ?? plain).run(agent, prompt, {
        stream,
        signal,
        maxTurns: maxSteps,
      })
      if (!stream) return result.finalOutput
      let text = ''
      for await (const delta of result.toTextStream()) text += delta
      await result.completed
      return text
    }
  }

export default subjectWith((_client, name) => name)
