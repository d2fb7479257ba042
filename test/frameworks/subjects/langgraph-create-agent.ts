import { ChatAnthropic } from '@langchain/anthropic'
import { createAgent } from 'langchain'
import type { Subject } from '../subject.js'
import { agentOf, toolsOf } from './langgraph-parts.js'

export default ((setup) => {
  const anthropicApiUrl = new URL(setup.baseUrl).origin
  const model = new ChatAnthropic({ model: setup.model, apiKey: 'scripted', maxRetries: 0, anthropicApiUrl })
  return agentOf(createAgent({ model, tools: toolsOf(setup), systemPrompt: setup.system }), setup)
}) satisfies Subject
