// Each route named here becomes the client's method of the same name. Streams are in `streams.ts`.
export { createToken, getCaller, signIn, signOut } from '../api/access.js'
export { cancelChat, chat, getChatConversation, listChatApps } from '../api/chat.js'
export { announceChatApp, endTurn, holdTurn, openTurn, queueTurn } from '../api/chat-turns.js'
export {
  claimConfirmation,
  createConfirmation,
  decideConfirmation,
  getConfirmation,
  holdConfirmation,
  listConfirmations,
  releaseConfirmation,
  takeOverConfirmations,
} from '../api/confirmations.js'
export { getTracePage } from '../api/console.js'
export { getSession, listDeadLetters, listEvents, postEvents } from '../api/events.js'
export { getChain, getCosts, getJob, getJobState, getTrace } from '../api/explain.js'
export { exportSession, exportSessions } from '../api/export.js'
export { getFilterValues, getStats, listSessions } from '../api/find.js'
export { getHealth, getMetrics, getOpenApi, getReadiness } from '../api/health.js'
export { postTraces } from '../api/otlp.js'
export {
  cancelReplay,
  diffSessions,
  getConversation,
  getNodeState,
  getReplay,
  getVariables,
  listNodeStates,
  listReplays,
  listSnapshots,
  startReplay,
} from '../api/replay.js'
export { deleteSession } from '../api/retention.js'
export { claimWork, finishWork, heartbeatWork, readWork } from '../api/work.js'
