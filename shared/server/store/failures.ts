import { rootCause } from '../../runtime/errors.js'

/** SQLSTATE classes of a lost connection, a lack of resources, a shutdown, a deadlock and a read-only standby. */
const OUTAGE_STATE = /^(08|53|57|40|25006)/
const OUTAGE_CODE = /^(E(CONN|PIPE|TIMEDOUT|HOST|NET|NOTFOUND|AI_AGAIN)|CONNECT|QUEUE_TIMEOUT|QUERY_TIMEOUT|CANCEL_)/
/**
 * SQLSTATEs that no row causes: read-only, a refused login, a missing database or schema, a deadlock, a missing table
 * or permission, a full disk, too many connections, a lock, a server that is starting or stopping, and damaged files.
 */
const SERVER_STATE = /^(25006|28|3D|3F|40|42|53100|53300|55|57P0[2-5]|58|XX00[12])/
/** The statement never reached Postgres. */
const UNSENT_CODE = /^(E(CONNREFUSED|HOST|NET|NOTFOUND|AI_AGAIN)|CONNECT_TIMEOUT|CONNECTION_ENDED|QUEUE_TIMEOUT)/
const TIMEOUT = /^(57014|25P04|QUERY_TIMEOUT)/

function codeOf(error: unknown): string {
  const cause = rootCause(error)
  return cause instanceof Error && 'code' in cause ? String(cause.code) : ''
}

/** Whether Postgres could not be reached or could not work just now, so that trying again can help. */
export function isOutage(error: unknown): boolean {
  const code = codeOf(error)
  return OUTAGE_STATE.test(code) || OUTAGE_CODE.test(code)
}

/** Whether what was written may have caused the error. A row can exhaust a backend's memory, or get it killed. */
export function mayComeFromData(error: unknown): boolean {
  const code = codeOf(error)
  return !SERVER_STATE.test(code) && !UNSENT_CODE.test(code)
}

/** Whether a statement was cancelled for taking too long. */
export function isTimeout(error: unknown): boolean {
  return TIMEOUT.test(codeOf(error))
}

/** Whether a row with the same key exists. */
export function isRepeatedKey(error: unknown): boolean {
  return codeOf(error) === '23505'
}
