import type { MonitorEvent } from '../../shared/model/events/event.js'
import type { SessionKey } from '../../shared/model/events/session-key.js'
import { type Recording, RecordingFold } from '../../shared/model/snapshot/recording.js'
import { readTakenSnapshot, type TakenSnapshot } from '../../shared/model/snapshot/snapshot-map.js'
import { asId } from '../../shared/model/trace/fields.js'
import type { History } from '../../shared/server/history/history.js'
import { ReplayFold } from './replays/replay-fold.js'

/** What the time machine needs of one session's events. */
export interface SessionLog {
  key: SessionKey
  firstEventId: string
  snapshots: TakenSnapshot[]
  /** It describes a replay only if the session is one. */
  replay: ReplayFold
  /** Empty unless asked for. */
  recording: Recording
  /** The ids of the commands that did not run here, because they were injected or denied. */
  notRun: Set<string>
}

/** Picks the nodes whose commands are kept. Commands are large, and most readers need none. */
export type NodeFilter = (nodeId: string) => boolean

/** Reads a session once. Undefined if it has no event. */
export async function readLog(
  history: History,
  key: SessionKey,
  commandsOf?: NodeFilter,
): Promise<SessionLog | undefined> {
  let firstEventId: string | undefined
  const snapshots: TakenSnapshot[] = []
  const replay = new ReplayFold()
  const recording = new RecordingFold()
  const notRun = new Set<string>()

  const apply = (event: MonitorEvent): void => {
    firstEventId ??= event.id
    replay.apply(event)
    const snapshot = readTakenSnapshot(event)
    // A worker that was given up for lost may wake and finish its node. That result counts for nothing.
    if (snapshot && !(snapshot.replayed && replay.hasFailed)) snapshots.push(snapshot)
    if (event.type.startsWith('command_')) {
      const { node_id, command_id, replayed, denied } = event.data
      const nodeId = asId(node_id)
      if (nodeId === undefined || !commandsOf?.(nodeId)) return
      if (replayed === true || denied === true) notRun.add(String(command_id))
    }
    recording.apply(event)
  }
  for await (const page of history.read(key)) for (const event of page) apply(event)
  if (firstEventId === undefined) return undefined
  return { key, firstEventId, snapshots, replay, recording: recording.recording(), notRun }
}
