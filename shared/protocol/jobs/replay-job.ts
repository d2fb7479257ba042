import type { FromCall, Plan, ReplayNode } from '../../model/replay/plan-replay.js'
import type { StartState } from '../../model/replay/read-start.js'
import type { ReplayRequest } from '../../model/replay/request.js'
import type { Recording } from '../../model/snapshot/recording.js'

export const REPLAY_JOB = 'replay'
/** A worker refuses a version that it does not know. A job that a 0.1.0 worker runs rightly has version 1. */
export const REPLAY_JOB_VERSIONS = [1, 2] as const

/** Leads the id under which `toolResults` gives the result of a call that has no record. */
export const NEW_CALL_PREFIX = 'new-call:'

type Edits = Pick<ReplayRequest, 'variables' | 'toolResults' | 'fresh' | 'allowTools' | 'rerunTools' | 'strict'>

/** Everything that a worker needs for a replay. It reads nothing else from Tracewire. */
export interface ReplayJob extends Edits, Pick<StartState, 'snapshot' | 'outcomes'> {
  version: (typeof REPLAY_JOB_VERSIONS)[number]
  replayId: string
  finishOrder: string[]
  steps: ReplayNode[]
  /** The node whose result is the replay's, if not the last step. */
  resultOf?: string
  /** The commands that may be injected. */
  recording: Recording
  /** A call of the first step. */
  from?: FromCall
  /** The commands that ran in the replays that this one waited for. `rerunTools` does not repeat them. */
  justRan?: string[]
}

/** In place of a {@link ReplayJob}: start an agent from an input, under a replay's rules and with nothing recorded. */
export interface StartJob {
  version: 3
  replayId: string
  /** May be left out if the worker has only one. */
  agent?: string
  input: unknown
  edits: Edits & Pick<ReplayRequest, 'systemPrompt' | 'model'>
}

function needsVersion2({
  from,
  rerunTools = [],
  strict,
  toolResults = {},
  steps,
}: Omit<ReplayJob, 'version'>): boolean {
  return (
    from !== undefined ||
    strict === true ||
    rerunTools.length > 0 ||
    Object.keys(toolResults).some((key) => key.startsWith(NEW_CALL_PREFIX)) ||
    steps.some((step, at) => step.editsAfter !== undefined || (at > 0 && step.from === undefined))
  )
}

export function toReplayJob(
  { steps, from, resultOf }: Plan,
  { snapshot, outcomes }: StartState,
  { variables, toolResults, fresh, allowTools, rerunTools, strict }: Edits,
  rest: Pick<ReplayJob, 'replayId' | 'finishOrder' | 'recording'>,
): ReplayJob {
  const edits = { variables, toolResults, fresh, allowTools, rerunTools, strict }
  const job = { ...rest, snapshot, outcomes, steps, from, resultOf, ...edits }
  return { version: needsVersion2(job) ? 2 : 1, ...job }
}
