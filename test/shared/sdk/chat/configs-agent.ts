import { createOpenAICompatible } from '@ai-sdk/openai-compatible'
import { tool } from 'ai'
import { z } from 'zod'
import { withOptions } from '../../../../shared/sdk/integrations/ai/index.js'

export const modelAt = (baseURL, id = 'gpt-4o') =>
  createOpenAICompatible({ name: 'openai', baseURL, includeUsage: true }).chatModel(id)

/** `list_configs`, and the risky `delete_configs`. Both tell `onRun` before they answer. */
export function configTools(onRun, risky = { requiresConfirmation: true }) {
  const define = (name, inputSchema, result) =>
    tool({ inputSchema, execute: async (args, options) => (await onRun(name, args, options)) ?? result })
  const deletion = z.object({ scope: z.string(), force: z.boolean().default(false), password: z.string().optional() })
  return {
    list_configs: define('list_configs', z.object({}), ['a', 'b']),
    delete_configs: withOptions(define('delete_configs', deletion, { deleted: 2 }), risky),
  }
}

export const LIST = { name: 'list_configs', args: {} }
export const deleting = (scope, more = {}) => ({ name: 'delete_configs', args: { scope, ...more } })
export const STORY = Array.from({ length: 40 }, (_, n) => `word${n} 词`).join(' ')

/** How many answers the model has given since the user last spoke. */
export const stepOf = ({ messages }) =>
  messages.slice(messages.findLastIndex(({ role }) => role === 'user')).filter(({ role }) => role === 'assistant')
    .length

/** Lists, then deletes, then reports the last result; echoes anything else. */
export function configScript(turn) {
  if (turn.user !== 'delete all configs') return { text: `You said: ${turn.user}` }
  const steps = [{ toolCalls: [LIST] }, { toolCalls: [deleting('all')] }]
  return steps[stepOf(turn)] ?? { text: `Result: ${turn.toolResults.at(-1)}` }
}
