import type { RecordedAttempt, RecordedCommand, Recording } from '../../model/snapshot/recording.js'

/** What a recording holds of one node. */
export interface NodeRecords {
  commands: RecordedCommand[]
  runs: RecordedAttempt[]
}

/** Each node of a replay is a task of its own, and all of them read one recording. */
const indexes = new WeakMap<Recording, Map<string | undefined, NodeRecords>>()

export function recordsOf(recording: Recording, nodeId: string | undefined): NodeRecords {
  const known = indexes.get(recording)
  const index = known ?? new Map<string | undefined, NodeRecords>()
  const of = (id: string | undefined): NodeRecords => {
    const records = index.get(id) ?? { commands: [], runs: [] }
    index.set(id, records)
    return records
  }
  if (!known) {
    indexes.set(recording, index)
    for (const command of recording.commands) of(command.nodeId).commands.push(command)
    for (const run of recording.runs) of(run.nodeId).runs.push(run)
  }
  return of(nodeId)
}
