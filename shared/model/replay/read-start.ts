import { TracewireError } from '../../runtime/errors.js'
import { outcomeIn } from '../snapshot/merge-node.js'
import type { Snapshot } from '../snapshot/snapshot.js'
import type { SnapshotMap, TakenSnapshot } from '../snapshot/snapshot-map.js'
import { type Unrestorable, unrestorableIn } from '../snapshot/tagged.js'
import { didYouMean } from './near-name.js'
import type { Plan } from './plan-replay.js'
import type { ReplayRequest } from './request.js'

const MAX_NAMED_VALUES = 50

/** The state that a replay starts with. */
export interface StartState {
  snapshot: Snapshot
  /** What the nodes in `joins` did when they last ran, for those that the replay does not run. */
  outcomes: { nodeId: string; snapshot: Snapshot }[]
  /** The snapshots that all this was read from. */
  sources: TakenSnapshot[]
  unrestorable: Unrestorable[]
  warnings: string[]
}

/**
 * Names what cannot be restored. The replay goes on with placeholders, which is harmless while no new side effect
 * may run. With `allowTools` one could reach the outside world, so a lost variable must then be given.
 */
function checkRestorable(
  snapshots: readonly Snapshot[],
  { variables = {}, allowTools = [] }: ReplayRequest,
): Unrestorable[] {
  const found = snapshots.flatMap((snapshot) => {
    const kept = Object.entries(snapshot.variables).filter(([key]) => !Object.hasOwn(variables, key))
    return unrestorableIn({ ...snapshot, variables: Object.fromEntries(kept) })
  })
  const unique = [...new Map(found.map((value) => [value.path, value])).values()]
  const lost = unique.filter(({ path, minor }) => !minor && path.startsWith('variables.')).slice(0, MAX_NAMED_VALUES)
  if (lost.length === 0 || allowTools.length === 0) return unique.slice(0, MAX_NAMED_VALUES)
  const names = lost.map(({ path, reason }) => `${path} (${reason})`).join(', ')
  const message = `Cannot restore ${names}, and a tool must not run on a placeholder. Give a value in "variables".`
  throw new TracewireError('conflict', 'unrestorable', message, { unrestorable: lost })
}

/** A new variable is no mistake, unless its name is nearly that of one which the run has. */
function misspeltVariables({ variables: known }: Snapshot, { variables = {} }: ReplayRequest): string[] {
  return Object.keys(variables).flatMap((key) => {
    const hint = Object.hasOwn(known, key) ? '' : didYouMean(key, Object.keys(known))
    return hint ? `The snapshot has no variable ${JSON.stringify(key)}, so it was added.${hint}` : []
  })
}

/** Reads the snapshots that a plan needs. Throws a 409 if a tool could run on a value that is lost. */
export async function readStart(
  map: SnapshotMap,
  { start, steps }: Plan,
  request: ReplayRequest,
  read: (taken: TakenSnapshot) => Promise<Snapshot>,
): Promise<StartState> {
  const snapshot = await read(start)
  const running = new Set(steps.map((step) => step.nodeId))
  const outcomes: StartState['outcomes'] = []
  const sources = [start]
  for (const other of new Set(steps.flatMap(({ joins }) => joins))) {
    const taken = running.has(other) && !steps[0].joins.includes(other) ? undefined : map.outcomeOf(other)
    if (!taken) continue
    outcomes.push({ nodeId: other, snapshot: outcomeIn(await read(taken), other) })
    sources.push(taken)
  }
  const unrestorable = checkRestorable([snapshot, ...outcomes.map((outcome) => outcome.snapshot)], request)
  return { snapshot, outcomes, sources, unrestorable, warnings: misspeltVariables(snapshot, request) }
}
