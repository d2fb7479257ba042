import { createOpenAI } from '@ai-sdk/openai'
import { ToolLoopAgent } from 'ai'
import { aiSubject } from './ai-sdk.js'

export default aiSubject(ToolLoopAgent, ({ baseUrl, model }) =>
  createOpenAI({ baseURL: baseUrl, apiKey: 'unused' }).responses(model),
)
