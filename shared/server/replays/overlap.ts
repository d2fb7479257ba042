import { randomUUID } from 'node:crypto'
import type { ReplayJob } from '../../protocol/jobs/replay-job.js'
import { TracewireError } from '../../runtime/errors.js'
import type { Dependencies } from '../function.js'
import { endJob, hasEnded } from '../jobs/end-job.js'
import type { JobRecord, JobStore, StoredJob } from '../jobs/job-store.js'
import { ancestryOf, firstRunOf, readFamily, readRelatives } from './family.js'
import { gatherCommands } from './gather-commands.js'
import type { PreparedReplay } from './prepare-replay.js'
import { selectReplaysOf } from './replay-rows.js'
import { isOver, readReplay, sessionIdOf } from './replay-session.js'
import { readLog, type SessionLog } from './session-log.js'

/** Whether a session's commands were all on record when it was read. */
function wasSettled(log: SessionLog): boolean {
  const replay = log.replay.describe()
  return !replay || isOver(replay)
}

/**
 * The earlier replays of the family that may run one of this replay's tools, and whose commands its job lacks.
 * Call it once the replay's first event is published. That event's place in the stream orders all replays, and each
 * has its row before its event, so of two that overlap the later one always finds the earlier, with no lock.
 */
export async function findOverlapping(
  deps: Dependencies,
  project: string,
  { requested: { replayId, allowTools = [] }, relatives }: PreparedReplay,
): Promise<string[]> {
  if (allowTools.length === 0) return []
  const own = await readLog(deps.history, { project, sessionId: sessionIdOf(replayId) })
  const settled = new Set(relatives.filter(wasSettled).map(({ key }) => key.sessionId))
  const sessionIds = new Set(relatives.map(({ key }) => key.sessionId))
  const overlapping: string[] = []
  for (const sessionId of sessionIds) {
    for (const child of await selectReplaysOf(deps.db, { project, sessionId })) sessionIds.add(child)
    const log = settled.has(sessionId) ? undefined : await readLog(deps.history, { project, sessionId })
    const other = log?.replay.requested
    if (!log || !other || !own || log.firstEventId >= own.firstEventId) continue
    // An imported copy of an unfinished replay under another name has nothing that would ever end it.
    if (sessionId !== sessionIdOf(other.replayId)) continue
    if (other.allowTools?.some((name) => allowTools.includes(name))) overlapping.push(other.replayId)
  }
  return overlapping
}

async function hasFinished(deps: Dependencies, store: JobStore, project: string, id: string): Promise<boolean> {
  const job = await store.get({ project, id })
  if (job) return hasEnded(job.record.state)
  const replay = await readReplay(deps, { project, sessionId: sessionIdOf(id) })
  return !replay || isOver(replay)
}

/** `allowTools` overrides a doubt that the caller could know of, and not one that arose while the replay waited. */
function requireNoDoubt(waitedFor: readonly SessionLog[], { allowTools = [] }: ReplayJob): void {
  for (const { key, recording, notRun } of waitedFor) {
    const open = recording.commands.find(
      ({ id, kind, name = '', committed }) =>
        !committed && kind !== 'llm' && !notRun.has(id) && allowTools.includes(name),
    )
    if (!open) continue
    const cause = `This replay waited for ${key.sessionId}, which ended while "${open.name}" was running`
    const message = `${cause}, so it may have run already. It was not run again. Ask for the replay again to run it.`
    throw new TracewireError('conflict', 'command_in_doubt', message)
  }
}

/** A job's payload with the commands that are on record by now. Undefined if another instance has replaced it. */
async function withLatestCommands(
  deps: Dependencies,
  store: JobStore,
  record: JobRecord,
): Promise<ReplayJob | undefined> {
  const parts: Buffer[] = []
  for (let index = 0; index < record.parts; index++) {
    const part = await store.part(record, index)
    if (part === undefined) return undefined
    parts.push(Buffer.from(part, 'base64'))
  }
  const { origin, ...job }: PreparedReplay['job'] = JSON.parse(Buffer.concat(parts).toString())
  const left = new Set(origin.otherNodes)
  const wanted = (nodeId: string): boolean => !left.has(nodeId)
  const family = await readFamily(deps, { project: record.project, sessionId: origin.sessionId }, wanted)
  const relatives = await readRelatives(deps, family, wanted)
  const after = new Set(record.after?.map(sessionIdOf))
  const waitedFor = relatives.filter(({ key }) => after.has(key.sessionId))
  requireNoDoubt(waitedFor, job)
  const justRan = waitedFor.flatMap(({ recording, notRun }) =>
    recording.commands.filter(({ id }) => !notRun.has(id)).map(({ id }) => id),
  )
  const basis = origin.base === 'recording' ? firstRunOf(family) : ancestryOf(family)
  return { ...job, recording: gatherCommands(basis, relatives, wanted), justRan }
}

/**
 * Makes a replay that waits for others ready to be claimed, with what they ran among its recorded commands, or ends
 * it. False while one of them is unfinished. Any number of instances may try at once: the record's revision decides.
 */
export async function stopWaiting(deps: Dependencies, store: JobStore, job: StoredJob): Promise<boolean> {
  const { record, revision } = job
  for (const id of record.after ?? []) {
    if (await hasFinished(deps, store, record.project, id)) continue
    // A worker has asked for it, so this time must not count towards `workers_busy`.
    await store.put(record, revision)
    return false
  }
  try {
    const [payload, label] = await Promise.all([withLatestCommands(deps, store, record), store.label(record)])
    if (!payload || !label) return false
    const ready = { ...record, parcel: randomUUID(), after: undefined }
    ready.parts = await store.putPayload(ready, payload, label.endings)
    await store.dropPayload((await store.put(ready, revision)) ? record : ready)
  } catch (error) {
    if (!(error instanceof TracewireError) || (error.kind !== 'conflict' && error.kind !== 'not_found')) throw error
    await endJob(deps, store, job, { status: 'failed', code: error.code, message: error.message })
  }
  return true
}
