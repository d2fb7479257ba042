import type { SessionKey } from '../../model/events/session-key.js'
import type { NodeFilter } from '../../model/replay/run-log.js'
import { SnapshotMap, type TakenSnapshot } from '../../model/snapshot/snapshot-map.js'
import type { Dependencies } from '../function.js'
import { selectReplaysOf } from './replay-rows.js'
import { readLog, requireLog, type SessionLog } from './session-log.js'

type Sources = Pick<Dependencies, 'history' | 'db'>

/** A session and its direct replays. */
interface Generation {
  log: SessionLog
  replays: SessionLog[]
}

/** A session first, then the one that it replays, and so on back to the first run that still exists. */
export type Family = [Generation, ...Generation[]]

/** A session's direct replays, oldest first. Those of a deleted session with the same id are left out. */
export async function readReplays(deps: Sources, log: SessionLog, commandsOf?: NodeFilter): Promise<SessionLog[]> {
  const replays: SessionLog[] = []
  for (const sessionId of await selectReplaysOf(deps.db, log.key)) {
    const replay = await readLog(deps.history, { ...log.key, sessionId }, commandsOf)
    if (replay?.replay.requested && replay.firstEventId > log.firstEventId) replays.push(replay)
  }
  return replays.sort((a, b) => (a.firstEventId < b.firstEventId ? -1 : 1))
}

/** Reads every session that bears on replaying this one. Throws a 404 if it has no event. */
export async function readFamily(deps: Sources, key: SessionKey, commandsOf?: NodeFilter): Promise<Family> {
  let log = await requireLog(deps.history, key, commandsOf)
  const family: Family = [{ log, replays: await readReplays(deps, log, commandsOf) }]
  const seen = new Set([key.sessionId])
  for (;;) {
    const sessionId: string | undefined = log.replay.requested?.replayOf
    if (sessionId === undefined || seen.has(sessionId)) return family
    seen.add(sessionId)
    const origin = await readLog(deps.history, { ...key, sessionId }, commandsOf)
    if (!origin || origin.firstEventId > log.firstEventId) return family
    family.push({ log: origin, replays: await readReplays(deps, origin, commandsOf) })
    log = origin
  }
}

/** A first run as a family of its own, without reading its replays. Throws a 404 if it has no event. */
export async function readIsolated(deps: Sources, key: SessionKey, commandsOf?: NodeFilter): Promise<Family> {
  return [{ log: await requireLog(deps.history, key, commandsOf), replays: [] }]
}

/** Every session of the family's tree: the lineage and its direct replays first, then their replays at any depth. */
export async function readRelatives(deps: Sources, family: Family, commandsOf?: NodeFilter): Promise<SessionLog[]> {
  const lineage = family.map(({ log }) => log)
  const relatives = new Map<string, SessionLog>()
  const add = (logs: SessionLog[]): void => {
    for (const log of logs) if (!relatives.has(log.key.sessionId)) relatives.set(log.key.sessionId, log)
  }
  add([...lineage, ...family.flatMap(({ replays }) => replays)])
  for (const log of relatives.values()) if (!lineage.includes(log)) add(await readReplays(deps, log, commandsOf))
  return [...relatives.values()]
}

const onRecording = (log: SessionLog): boolean => log.replay.requested?.base === 'recording'

/** The first run alone, as if it had never been replayed. */
export function firstRunOf(family: Family): Family {
  return [{ log: (family.at(-1) ?? family[0]).log, replays: [] }]
}

/** The generations whose state a session builds on. A replay on the recording passes over those in between. */
export function ancestryOf(family: Family): Family {
  const at = family.findIndex(({ log }) => onRecording(log))
  return at < 0 || at === family.length - 1 ? family : [family[0], ...family.slice(1, at + 1), ...firstRunOf(family)]
}

/** A replay's map starts as its origin's was when it was asked for. From then on each changes by itself. */
export function foldSnapshotMap(family: Family, workflow: unknown): SnapshotMap {
  const generations: TakenSnapshot[][] = []
  let branchedAt: string | undefined
  for (const { log, replays } of ancestryOf(family)) {
    const results = replays.flatMap((replay) =>
      onRecording(replay) ? [] : replay.snapshots.filter((snapshot) => snapshot.replayed),
    )
    const known = [...log.snapshots, ...results].filter(({ id }) => branchedAt === undefined || id < branchedAt)
    generations.unshift(known.sort((a, b) => (a.id < b.id ? -1 : 1)))
    branchedAt = log.firstEventId
  }
  const map = new SnapshotMap(workflow)
  for (const snapshot of generations.flat()) map.apply(snapshot)
  return map
}
