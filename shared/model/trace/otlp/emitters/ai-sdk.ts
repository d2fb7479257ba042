import { asText } from '../../fields.js'
import type { Emitter, Role } from './emitter.js'

function roleOf(operation: string): Role | undefined {
  if (/^ai\.embed.*\.doEmbed$/.test(operation)) return 'embedding'
  if (/^ai\.(embed|rerank)/.test(operation)) return 'uncounted'
  if (/^ai\..*\.do(Generate|Stream)$/.test(operation)) return 'llm'
  if (operation === 'ai.toolCall') return 'tool'
  return /^ai\.(generate|stream)(Text|Object)$/.test(operation) ? 'wrapper' : undefined
}

/** The AI SDK. Up to version 6 it has operations of its own; 7 follows OTel GenAI, and adds its runtime context. */
export const aiSdk: Emitter = ({ attributes, name }) => {
  const role = roleOf(asText(attributes['ai.operationId']) ?? name ?? '')
  const context = (key: string): unknown => attributes[`ai.settings.context.${key}`]
  const userId = context('userId') ?? context('user_id')
  const conversationId = context('conversationId') ?? context('sessionId') ?? context('threadId') ?? context('chatId')
  if ((role ?? userId ?? conversationId) === undefined) return undefined
  return { role, attributes: { 'user.id': userId, 'session.id': conversationId } }
}
