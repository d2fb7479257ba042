import { unquote } from '../attribute-values.js'
import type { Emitter, Role } from './emitter.js'

const ROLES = new Map<unknown, Role>([
  ['tool_call', 'tool'],
  ['chat_client', 'agent'],
])

/** Spring AI's own spans, whose operation is `framework`. Its model calls follow OTel GenAI. */
export const springAi: Emitter = ({ attributes }) => {
  const own = (key: string): unknown => attributes[`spring.ai.${key}`]
  if (own('kind') === undefined) return undefined
  return {
    role: ROLES.get(own('kind')) ?? 'step',
    attributes: {
      // It names itself as the provider.
      'gen_ai.system': null,
      'gen_ai.tool.name': own('tool.definition.name'),
      'gen_ai.tool.description': own('tool.definition.description'),
      'gen_ai.tool.call.id': own('tool.call.id'),
      'gen_ai.tool.call.arguments': own('tool.call.arguments'),
      'gen_ai.tool.call.result': unquote(own('tool.call.result')),
      'gen_ai.conversation.id': own('chat.client.conversation.id'),
    },
  }
}
