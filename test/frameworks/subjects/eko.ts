import { Agent, buildSimpleAgentWorkflow, config, Eko, Log } from '@eko-ai/eko'
import { z } from 'zod'
import type { Subject } from '../subject.js'

Log.setLevel(5)

export default (({ tracer, baseUrl, model, system, tools, maxSteps }) => {
  Object.assign(config, { maxRetryNum: 0, maxReactNum: maxSteps, compressThreshold: Number.POSITIVE_INFINITY })
  const ekoTools = tools.map(({ name, description, schema, execute }) => ({
    name,
    description,
    parameters: z.toJSONSchema(schema),
    execute: async (args) => ({ content: [{ type: 'text', text: await execute(args) }] }),
  }))
  const eko = new Eko({
    llms: { default: { provider: 'openai', model, apiKey: 'unused', config: { baseURL: baseUrl, openai: true } } },
    agents: [new Agent({ name: 'Books', description: system, tools: ekoTools })],
  })
  tracer?.enable(eko, { tools: Object.fromEntries(tools.map(({ name, options }) => [name, options])) })

  // Eko always streams. The plan is given, so that the model is asked by the agent alone.
  return async ({ taskId, prompt, signal }) => {
    await eko.initContext(buildSimpleAgentWorkflow({ taskId, name: 'Books', agentName: 'Books', task: prompt }))
    signal?.addEventListener('abort', () => eko.abortTask(taskId))
    const { success, result } = await eko.execute(taskId)
    eko.deleteTask(taskId)
    if (!success) throw new Error(result)
    return result
  }
}) satisfies Subject
