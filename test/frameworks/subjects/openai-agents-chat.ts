import { OpenAIChatCompletionsModel } from '@openai/agents'
import { subjectWith } from './openai-agents.js'

export default subjectWith((client, name) => new OpenAIChatCompletionsModel(client, name))
