import { rootCause } from '../runtime/errors.js'

/** SQLSTATE classes of a lost connection, a lack of resources, a shutdown, a deadlock and a read-only standby. */
const OUTAGE_STATE = /^(08|53|57|40|25006)/
const OUTAGE_CODE = /^(E(CONN|PIPE|TIMEDOUT|HOST|NET|NOTFOUND|AI_AGAIN)|CONNECT|QUEUE_TIMEOUT|QUERY_TIMEOUT|CANCEL_)/
/** SQLSTATE classes of a bad value and of one that is too big. */
const BAD_DATA_STATE = /^(22|54)/

function codeOf(error: unknown): string {
  const cause = rootCause(error)
  return cause instanceof Error && 'code' in cause ? String(cause.code) : ''
}

/** Whether Postgres could not be reached or could not work just now, so that trying again can help. */
export function isOutage(error: unknown): boolean {
  const code = codeOf(error)
  return OUTAGE_STATE.test(code) || OUTAGE_CODE.test(code)
}

/** Whether Postgres refused the data itself, so that trying again cannot help. */
export function isBadData(error: unknown): boolean {
  return BAD_DATA_STATE.test(codeOf(error))
}

/** Whether a row with the same key exists. */
export function isRepeatedKey(error: unknown): boolean {
  return codeOf(error) === '23505'
}
