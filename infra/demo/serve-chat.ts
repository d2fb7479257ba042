import type { Tracer } from '../../shared/sdk/index.js'
import { CHAT_SYSTEM_PROMPT } from './chat-script.js'
import { shopTools } from './shop-tools.js'
import type { DemoModel } from './workflow.js'

/** Connects a chat agent with the shop's tools, for the console's chat panel. False if the AI SDK is not installed. */
export async function serveChat(tracer: Tracer, folder: string, model: DemoModel): Promise<boolean> {
  const optional = Promise.all([
    import('../../shared/sdk/integrations/ai/index.js'),
    import('@ai-sdk/openai-compatible'),
  ])
  const modules = await optional.catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ERR_MODULE_NOT_FOUND') throw error
  })
  if (!modules) return false
  const [{ createChatAgent }, { createOpenAICompatible }] = modules
  const { baseUrl: baseURL, apiKey, provider: name = 'openai-compatible' } = model
  const { listDeploys, searchLogs, measureLatency, rollBack } = shopTools(folder)
  const tools = [listDeploys, searchLogs, measureLatency, rollBack].map(({ name, args, run, ...options }) => [
    name,
    { ...options, inputSchema: args, execute: run },
  ])
  const agent = createChatAgent({
    tracer,
    model: createOpenAICompatible({ name, baseURL, apiKey, includeUsage: true }).chatModel(model.model),
    system: CHAT_SYSTEM_PROMPT,
    tools: Object.fromEntries(tools),
  })
  await agent.ready()
  return true
}
