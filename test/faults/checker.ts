import { isDeepStrictEqual } from 'node:util'
import type { Session } from '../../shared/trace/session.js'
import type { ConfirmedCall } from './confirmer.js'
import { messageAt, type PlannedSession, sourceIdAt, totalsOf } from './workload.js'

const some = (ids: string[]) => `${ids.length} (${ids.slice(0, 5).join(', ')}${ids.length > 5 ? ', ...' : ''})`

/** Compares sets, since equal counts can hide one loss and one repeat, and then the order. */
function checkEachOnceInOrder(session: PlannedSession, found: string[]) {
  const sent = Array.from({ length: session.events }, (_, at) => sourceIdAt(at))
  const unseen = new Set(sent)
  const surplus = found.filter((id) => !unseen.delete(id))
  const problems = []
  if (unseen.size > 0) problems.push(`lost ${some([...unseen])}`)
  if (surplus.length > 0) problems.push(`repeated or made up ${some(surplus)}`)
  if (problems.length === 0 && !isDeepStrictEqual(found, sent)) problems.push('is out of order')
  return problems
}

/** The rows of a session, in id order, against what was acknowledged. */
export function checkStored(session: PlannedSession, rows: { sourceId: string; data: unknown }[]) {
  const ids = rows.map(({ sourceId }) => sourceId)
  const problems = checkEachOnceInOrder(session, ids)
  if (problems.length > 0) return problems
  const changed = ids.filter((_, at) => !isDeepStrictEqual(rows[at]?.data, messageAt(session, at).payload))
  return changed.length > 0 ? [`changed ${some(changed)}`] : []
}

/** What a viewer saw against what was acknowledged, and under which ids it is stored. */
export function checkViewer(
  session: PlannedSession,
  seen: { ids: string[]; sourceIds: string[] },
  storedIds: string[],
) {
  const problems = checkEachOnceInOrder(session, seen.sourceIds)
  const comparable = problems.length === 0 && storedIds.length === session.events
  return comparable && !isDeepStrictEqual(seen.ids, storedIds) ? ['saw other ids than are stored'] : problems
}

export function checkTotals(session: PlannedSession, reported: Session | undefined) {
  const figures: Record<string, unknown> = { ...reported, ...reported?.resources }
  return Object.entries(totalsOf(session))
    .filter(([name, right]) => figures[name] !== right)
    .map(([name, right]) => `${name} is ${figures[name]}, not ${right}`)
}

export function checkConfirmed({ told, runs }: ConfirmedCall, status: string) {
  const problems = []
  if (runs > (status === 'approved' ? 1 : 0)) problems.push(`is ${status} and ran ${runs} times`)
  if (told.some((answer) => answer !== status)) problems.push(`is ${status}, but its deciders were told ${told}`)
  return problems
}
