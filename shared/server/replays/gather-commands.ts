import { callKey } from '../../model/snapshot/call-key.js'
import { type RecordedCommand, type Recording, readOutcome } from '../../model/snapshot/recording.js'
import type { Family } from './family.js'
import type { SessionLog } from './session-log.js'

const keyOf = (command: RecordedCommand): string => `${callKey(command)} ${command.nodeId}`

/** Removes and returns one command of a key from a multiset. */
function takeOne(groups: Map<string, RecordedCommand[]>, key: string): RecordedCommand | undefined {
  return groups.get(key)?.shift()
}

function groupByKey(commands: readonly RecordedCommand[]): Map<string, RecordedCommand[]> {
  const groups = new Map<string, RecordedCommand[]>()
  for (const command of commands) {
    const key = keyOf(command)
    if (!groups.get(key)?.push(command)) groups.set(key, [command])
  }
  return groups
}

/** For each node, the nearest session in which it ran: this one, else the one that it replays, and so on. */
function findSources(lineage: readonly SessionLog[]): Map<string | undefined, SessionLog> {
  const sources = new Map<string | undefined, SessionLog>()
  for (const log of lineage.toReversed()) {
    for (const { nodeId } of [...log.recording.runs, ...log.recording.commands]) sources.set(nodeId, log)
  }
  return sources
}

/** A replay's model answers are its own, and a tool that failed in it may be tried again. Its side effects stand. */
function stands(command: RecordedCommand): boolean {
  return command.kind !== 'llm' && (!command.committed || readOutcome(command.committed.json).error === undefined)
}

/**
 * The commands that a replay may inject: first those of each node's own run, then what really ran in the family's
 * other sessions. So a side effect that one replay was allowed is not repeated by the next.
 */
export function gatherCommands(
  family: Family,
  relatives: readonly SessionLog[],
  wanted: (nodeId: string) => boolean,
): Recording {
  const lineage = family.map(({ log }) => log)
  const sources = findSources(lineage)
  const isWanted = ({ nodeId }: { nodeId?: string }): boolean => nodeId !== undefined && wanted(nodeId)
  const ownOf = <Item extends { nodeId?: string }>(log: SessionLog, items: Item[]): Item[] =>
    items.filter((item) => isWanted(item) && sources.get(item.nodeId) === log)

  const commands = new Set(lineage.flatMap((log) => ownOf(log, log.recording.commands)))
  const copies = groupByKey(
    lineage.flatMap((log) => ownOf(log, log.recording.commands).filter(({ id }) => log.notRun.has(id))),
  )
  const inDoubt = groupByKey([...commands].filter(({ committed }) => !committed))

  for (const log of relatives) {
    for (const command of log.recording.commands) {
      if (!isWanted(command) || commands.has(command) || log.notRun.has(command.id)) continue
      if (!lineage.includes(log) && !stands(command)) continue
      const key = keyOf(command)
      if (takeOne(copies, key)) continue
      // A later run of a command that was in doubt takes its place.
      const settled = takeOne(inDoubt, key)
      if (settled) commands.delete(settled)
      const borrowed = { ...command, runId: undefined }
      commands.add(borrowed)
      if (!command.committed) inDoubt.set(key, [...(inDoubt.get(key) ?? []), borrowed])
    }
  }
  return { commands: [...commands], runs: lineage.flatMap((log) => ownOf(log, log.recording.runs)) }
}
