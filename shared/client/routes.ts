// Each route named here becomes the client's method of the same name. Streams are in `streams.ts`.
export { createToken, getCaller, signIn, signOut } from '../protocol/routes/access.js'
export { cancelChat, chat, getChatConversation, listChatApps } from '../protocol/routes/chat.js'
export { announceChatApp, endTurn, holdTurn, openTurn, queueTurn } from '../protocol/routes/chat-turns.js'
export {
  claimConfirmation,
  createConfirmation,
  decideConfirmation,
  getConfirmation,
  holdConfirmation,
  listConfirmations,
  releaseConfirmation,
  takeOverConfirmations,
} from '../protocol/routes/confirmations.js'
export { getTracePage } from '../protocol/routes/console.js'
export {
  addDatasetItems,
  deleteDataset,
  deleteDatasetItem,
  listDatasetItems,
  listDatasets,
} from '../protocol/routes/datasets.js'
export { getSession, listDeadLetters, listEvents, postEvents } from '../protocol/routes/events.js'
export {
  cancelExperiment,
  deleteExperiment,
  getExperiment,
  listExperimentResults,
  listExperiments,
  startExperiment,
} from '../protocol/routes/experiments.js'
export { exportSession, exportSessions } from '../protocol/routes/export.js'
export { getFilterValues, getScoreStats, getStats, listSessions } from '../protocol/routes/find.js'
export { getHealth, getMetrics, getOpenApi, getReadiness } from '../protocol/routes/health.js'
export { postLangfuseBatch, postLangfuseScore } from '../protocol/routes/langfuse.js'
export { postLangfuseTraces, postLogs, postMetrics, postTraces } from '../protocol/routes/otlp.js'
export {
  cancelReplay,
  diffSessions,
  getConversation,
  getDiffSummary,
  getNodeState,
  getReplay,
  getVariables,
  listNodeStates,
  listReplays,
  listSnapshots,
  startReplay,
} from '../protocol/routes/replay.js'
export { deleteSession } from '../protocol/routes/retention.js'
export { deleteRule, listRuleFirings, listRules, putRule } from '../protocol/routes/rules.js'
export { announceScorer, deleteScorer, listScorers, listScorings, runScorer } from '../protocol/routes/scorers.js'
export { createScore, deleteScore, listScores } from '../protocol/routes/scores.js'
export { getOutline, getStep } from '../protocol/routes/steps.js'
export { stopSession, watchStops } from '../protocol/routes/stops.js'
export { getChain, getCosts, getJob, getJobState, getTrace } from '../protocol/routes/traces.js'
export {
  createWebhook,
  deleteWebhook,
  listWebhookDeliveries,
  listWebhooks,
  testWebhook,
} from '../protocol/routes/webhooks.js'
export { claimWork, finishWork, heartbeatWork, readWork } from '../protocol/routes/work.js'
