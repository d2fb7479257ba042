import { createOpenAI } from '@ai-sdk/openai'
import { ToolLoopAgent } from 'ai'
import { MODEL } from '../subject.js'
import { aiSubject } from './ai-sdk.js'

export const modelAt = (baseURL, fetch?) => createOpenAI({ baseURL, fetch, apiKey: 'unused' }).responses(MODEL)

export default aiSubject(ToolLoopAgent, modelAt)
