import { createOpenAICompatible } from '@ai-sdk/openai-compatible'

const { OPENAI_BASE_URL = 'https://api.openai.com/v1', OPENAI_API_KEY, OPENAI_MODEL = 'gpt-4o-mini' } = process.env

/** Any model of the AI SDK will do. This one reaches an OpenAI-compatible server, and asks it for usage in streams. */
export const model = createOpenAICompatible({
  name: 'openai',
  baseURL: OPENAI_BASE_URL,
  apiKey: OPENAI_API_KEY,
  includeUsage: true,
}).chatModel(OPENAI_MODEL)
