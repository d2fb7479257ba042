export {
  type CancelReason,
  type ChatAnswer,
  type ChatEvent,
  type ChatEventData,
  type ChatEventType,
  chatEvents,
} from '../../../protocol/chat-events.js'
export type { Confirmation } from '../../../protocol/routes/confirmations.js'
export { createChatAgent } from '../../chat/create-chat-agent.js'
export type { ChatAgent, ChatAgentOptions, ChatOptions, KnowledgeDocument, Retriever } from '../../chat/options.js'
export type { Denial } from '../../integration.js'
export type { AiOptions } from './options.js'
export { type TracedAi, traceAi } from './trace-ai.js'
export { type TracedTool, withOptions } from './trace-tools.js'
