import type { PgTable } from 'drizzle-orm/pg-core'
import { chatTurns } from './schema/chat.js'
import { confirmations } from './schema/confirmations.js'
import { derivedTables } from './schema/derived.js'
import { deadLetters, packedDeltas, textChunks } from './schema/events.js'
import { datasetItems, discardedSessions } from './schema/experiments.js'
import { replays } from './schema/replay.js'
import { ruleChecks, ruleFirings, ruleMeters } from './schema/rules.js'
import { scorings } from './schema/scorers.js'
import { scores } from './schema/scores.js'
import { stopRequests } from './schema/stops.js'
import { importedSessions, webhookDeliveries } from './schema/webhooks.js'

/** The tables, besides `event_log` and `session_logs`, that hold something of a session. */
export const sessionTables: readonly PgTable[] = [
  ...derivedTables,
  confirmations,
  stopRequests,
  chatTurns,
  replays,
  scorings,
  scores,
  datasetItems,
  discardedSessions,
  deadLetters,
  textChunks,
  packedDeltas,
  webhookDeliveries,
  importedSessions,
  ruleChecks,
  ruleMeters,
  ruleFirings,
]
