import type { Inherited } from '../../model/replay/answer.js'
import type { Plan } from '../../model/replay/plan-replay.js'
import type { StartState } from '../../model/replay/read-start.js'
import type { Family } from './family.js'

/**
 * The earlier replays whose edits a new one builds on: those that it replays, those whose results it starts from,
 * and what each of them inherited in turn. Oldest first.
 */
export function inheritedEdits(family: Family, { steps }: Plan, { sources }: StartState): Inherited[] {
  const sessionIds = new Set(sources.map(({ sessionId }) => sessionId))
  const running = new Set(steps.map(({ nodeId }) => nodeId))
  const keptFrom = family.filter(({ log }) => log.replay.requested?.steps.some(({ nodeId }) => running.has(nodeId)))
  for (const { log } of keptFrom) sessionIds.add(log.sessionId)
  const logs = family
    .flatMap(({ log, replays }) => [log, ...replays])
    .filter(({ sessionId }) => sessionIds.has(sessionId))
    .sort((a, b) => (a.firstEventId < b.firstEventId ? -1 : 1))
  const found = logs.flatMap(({ replay: { requested } }): Inherited[] => {
    if (!requested) return []
    const { replayId, nodeId, edited, variableNames: variables, toolResultKeys: toolResults } = requested
    const model = edited.includes('model') ? requested.steps[0]?.model : undefined
    const own = edited.length > 0 ? [{ replayId, nodeId, edited, variables, toolResults, model }] : []
    return [...(requested.inherited ?? []), ...own]
  })
  return [...new Map(found.map((edit) => [edit.replayId, edit])).values()]
}
