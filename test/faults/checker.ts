import { isDeepStrictEqual } from 'node:util'
import type { StreamInfo } from 'nats'
import type { Session } from '../../shared/model/trace/session.js'
import type { ConfirmedCall } from './confirmer.js'
import { NEIGHBOURS } from './unstorable.js'
import { messageAt, type PlannedSession, sourceIdAt, totalsOf } from './workload.js'

const some = (ids: string[]) => `${ids.length} (${ids.slice(0, 5).join(', ')}${ids.length > 5 ? ', ...' : ''})`

/** Compares sets, since equal counts can hide one loss and one repeat, and then the order. */
function checkEachOnceInOrder(session: PlannedSession, found: string[]) {
  const sent = Array.from({ length: session.events }, (_, at) => sourceIdAt(session, at))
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
  seen: { ids: string[]; sourceIds: string[]; changed?: string[] },
  storedIds: string[],
) {
  const problems = checkEachOnceInOrder(session, seen.sourceIds)
  if (seen.changed?.length) problems.push(`saw changed ${some(seen.changed)}`)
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

/** The content of a session's events against the one large payload that was acknowledged. */
export function checkLarge(sent: string, found: unknown[]) {
  if (found.length !== 1) return [found.length === 0 ? 'is lost' : `is there ${found.length} times`]
  return found[0] === sent ? [] : ['has other content than was sent']
}

/** A bad message is either refused or a dead letter, and the good ones beside it are stored. */
export function checkUnstorable(found: { refused: boolean; deadLetters: number; sourceIds: string[] }) {
  const problems = []
  if (!found.refused && found.deadLetters === 0) problems.push('was accepted, and is not a dead letter')
  if (found.refused && found.deadLetters > 0) problems.push('was refused, and is a dead letter too')
  if (!isDeepStrictEqual(found.sourceIds, NEIGHBOURS))
    problems.push(`its session holds [${found.sourceIds}], not [${NEIGHBOURS}]`)
  return problems
}

/** The statuses of requests made while others' uploads were stalled. A 503 is NATS recovering from an earlier fault. */
export function checkAnswers(statuses: number[]) {
  const refusals = statuses.filter((status) => status !== 202 && status !== 503)
  if (refusals.length > 0) return [`${refusals.length} of ${statuses.length} requests got ${[...new Set(refusals)]}`]
  return statuses.includes(202) ? [] : ['no request was accepted']
}

/** Every stream and bucket has as many copies as the setting says, and all of them are up to date. */
export function checkReplicas(streams: Pick<StreamInfo, 'config' | 'cluster'>[], wanted: number) {
  return streams.flatMap(({ config: { name, num_replicas }, cluster }) => {
    if (num_replicas !== wanted) return `${name} has ${num_replicas} replicas, not ${wanted}`
    const current = (cluster?.leader ? 1 : 0) + (cluster?.replicas ?? []).filter((replica) => replica.current).length
    return current === wanted ? [] : `${name} has ${current} of ${wanted} replicas up to date`
  })
}
