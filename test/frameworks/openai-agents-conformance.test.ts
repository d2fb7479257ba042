import { conformance } from './conformance.js'

const subject = (file) => new URL(`./subjects/${file}.ts`, import.meta.url)

conformance('OpenAI Agents, with a Responses model by name', subject('openai-agents'))
conformance('OpenAI Agents, with a Chat Completions model object', subject('openai-agents-chat'))
