import type { Session } from '../../shared/model/trace/session.js'
import { until } from '../support/index.js'
import { checkConfirmed, checkStored, checkTotals, checkViewer } from './checker.js'
import type { ConfirmedCall } from './confirmer.js'
import { awaitReplicas } from './raise-replicas.js'
import { request, retries } from './request.js'
import type { Topology } from './topology.js'
import type { Viewer } from './viewer.js'
import type { PlannedSession } from './workload.js'

async function listSessions(topology: Topology) {
  const sessions = new Map<string, Session>()
  let cursor = ''
  do {
    const { body } = await request(topology, `/api/sessions?limit=200&cursor=${encodeURIComponent(cursor)}`)
    for (const session of body.sessions) sessions.set(session.id, session)
    cursor = body.nextCursor
  } while (cursor)
  return sessions
}

async function readEvents(topology: Topology, id: string) {
  const events = []
  for (let after = ''; after !== null; ) {
    const { body } = await request(topology, `/api/sessions/${encodeURIComponent(id)}/events?limit=1000&after=${after}`)
    events.push(...body.events)
    after = body.nextCursor
  }
  return events
}

/**
 * Waits for what is still under way, and for retention to leave the events to Postgres alone.
 * What never finishes shows in the comparison.
 */
export async function settle(topology: Topology, viewers: Viewer[]) {
  const derived = async () => (await topology.sql`select from session_logs where dirty`).length === 0
  const stored = async () => (await topology.lag()) === 0 && (await derived())
  const settled = async () => viewers.every(({ done }) => done) && (await stored()) && (await topology.trimmed())
  return until(settled, 'the run to settle', 120_000).catch(() => false)
}

/** Reads everything back, and returns each way in which it differs from what was acknowledged. */
export async function findProblems(
  topology: Topology,
  sessions: PlannedSession[],
  viewers: Viewer[],
  calls: ConfirmedCall[],
) {
  const problems: string[] = []
  const note = (where: string, found: string[]) => problems.push(...found.map((problem) => `${where}: ${problem}`))
  const listed = await listSessions(topology)
  for (const session of sessions) {
    const [rows, { body: folded }] = await Promise.all([
      topology.sql<{ id: string; sourceId: string; data: unknown }[]>`
        select id, source_id as "sourceId", data from events
        where project = 'default' and session_id = ${session.id} order by id`,
      request(topology, `/api/sessions/${encodeURIComponent(session.id)}`),
    ])
    note(`the store, ${session.id}`, checkStored(session, rows))
    if (session.history) note(`the API, ${session.id}`, checkStored(session, await readEvents(topology, session.id)))
    note(`the totals of ${session.id}`, checkTotals(session, folded))
    note(`the listed totals of ${session.id}`, checkTotals(session, listed.get(session.id)))
    for (const viewer of viewers.filter((each) => each.session === session)) {
      note(
        `the ${viewer.transport} viewer of ${session.id}`,
        checkViewer(
          session,
          viewer,
          rows.map(({ id }) => id),
        ),
      )
    }
  }
  for (const call of calls) {
    const { body } = await request(topology, `/api/confirmations/${call.id}`)
    note(`confirmation ${call.id}`, checkConfirmed(call, body.status))
  }
  note('replicas', await awaitReplicas(topology))
  if (retries.has('500')) problems.push(`${retries.get('500')} requests were answered with 500`)
  const crashed = topology.everyInstance.filter(({ child }) => child.exitCode !== null && child.exitCode !== 0)
  note(
    'an instance crashed',
    crashed.map(({ stderr }) => stderr().slice(-2000)),
  )
  return problems
}
