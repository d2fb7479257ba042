/** What the entries that need Node export in the browser build. */
import { refuse } from './refuse.js'

export { chatEvents } from '../../protocol/chat-events.js'

export const withOptions = refuse('tracewire/ai', 'async context')
export const traceAi = refuse('tracewire/ai', 'async context')
export const createChatAgent = refuse('createChatAgent', 'async context')
export const traceGraph = refuse('tracewire/langgraph', 'async context')
export const traceRunner = refuse('tracewire/openai-agents', 'async context')
export const traceAgent = refuse('tracewire/mastra', 'async context')
export const replayRecording = refuse('tracewire/testing', 'files and async context')
