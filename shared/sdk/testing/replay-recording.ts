import { randomUUID } from 'node:crypto'
import { z } from 'zod'
import type { CallCounts } from '../../model/replay/answer.js'
import { noCalls } from '../../model/replay/count-calls.js'
import { describeDivergence } from '../../model/replay/divergence.js'
import { planReplay } from '../../model/replay/plan-replay.js'
import { readStart } from '../../model/replay/read-start.js'
import { type ReplayRequest, replayRequestSchema } from '../../model/replay/request.js'
import type { Snapshot } from '../../model/snapshot/snapshot.js'
import { SnapshotMap } from '../../model/snapshot/snapshot-map.js'
import { type ReplayJob, toReplayJob } from '../../protocol/jobs/replay-job.js'
import { runnerOf } from '../agent/runner-of.js'
import type { NodeRunner } from '../api/integration.js'
import type { Agent } from '../api/tracer.js'
import { ReplayStop, SdkError } from '../sdk-error.js'
import { ReplayRun } from '../worker/replay-run.js'
import { equivalentsIn, maskOf } from './ignore-text.js'
import { goOffline } from './offline.js'
import { type RecordedRun, readRecording } from './read-recording.js'

/** The edits of a replay. `strict` is on, unless `fresh` or `rerunTools` asks for something to run. */
export interface RecordingOptions extends Omit<ReplayRequest, 'stepIndex' | 'base'> {
  /** Text in prompts and arguments that may differ from the recording, such as a clock. */
  ignore?: string | RegExp | readonly (string | RegExp)[]
  /** Stops the replay before its next call. */
  signal?: AbortSignal
}

export interface RecordingReplay<Output = unknown> {
  /** What the agent returned. */
  output: Output
  calls: CallCounts
  /** By node id. */
  results: Record<string, unknown>
  variables: Record<string, unknown>
  /** Such as an edit that matched nothing, or a recorded call that was not made. */
  warnings: string[]
}

const ignoreSchema = z.array(z.union([z.string(), z.instanceof(RegExp)], 'ignore takes texts and regular expressions'))

function readOptions({ ignore = [], signal: _, ...edits }: RecordingOptions): [ReplayRequest, (string | RegExp)[]] {
  const strict = edits.strict ?? !(edits.fresh || edits.rerunTools?.length)
  const parsed = z.tuple([replayRequestSchema, ignoreSchema]).safeParse([{ ...edits, strict }, [ignore].flat()])
  const problems = parsed.error?.issues.map(({ path, message }) => `${path.slice(1).join('.')} ${message}`.trim())
  if (parsed.data?.[0].stepIndex === undefined && parsed.success) return parsed.data
  throw new SdkError(
    'invalid_options',
    `replayRecording: ${problems?.join('; ') ?? 'give from or nodeId, not stepIndex'}`,
  )
}

async function prepare(run: RecordedRun, request: ReplayRequest): Promise<{ job: ReplayJob; warnings: string[] }> {
  const { log, fold } = run
  const map = new SnapshotMap(fold.state.profile.workflow)
  for (const snapshot of log.snapshots) map.apply(snapshot)
  // The file of a replay has only the nodes that the replay ran.
  const steps = log.replay.requested?.steps
  const only = steps && new Set(steps.map(({ nodeId }) => nodeId))
  const plan = planReplay({ lineage: [log], fold, map, only }, request)
  const state = await readStart(map, plan, request, run.snapshot)
  const rest = { replayId: randomUUID(), finishOrder: map.finishOrder, recording: log.recording }
  const lost = state.unrestorable.map(({ path, reason }) => `${path} is not restored: ${reason}.`)
  return { job: toReplayJob(plan, state, request, rest), warnings: [...plan.warnings, ...state.warnings, ...lost] }
}

function requireAccepted(runner: NodeRunner, snapshot: Snapshot, nodeId: string): NodeRunner {
  if (runner.accepts(snapshot, nodeId)) return runner
  const recorded = snapshot.framework ?? `the agent "${snapshot.name}"`
  const message = `The recording is a run of ${recorded} with the node "${nodeId}". Give replayRecording that agent.`
  throw new SdkError('node_not_served', message)
}

/**
 * Replays an exported run against today's code, in this process. It needs no server or key, and sends nothing.
 *
 * @param file What `tracewire export <session>` wrote.
 * @param agent What `tracer.agent()`, `tracer.enable()` or another integration returned.
 * @throws With the code `not_recorded` at the first call that differs from the recording. The agent's own errors
 *   pass through.
 * @example
 * const { output } = await replayRecording('refund.jsonl', agent, { ignore: /\d{4}-\d\d-\d\d/ })
 */
export async function replayRecording<Output = unknown>(
  file: string | URL,
  agent: Agent<Output> | object,
  options: RecordingOptions = {},
): Promise<RecordingReplay<Output>> {
  const served = runnerOf(agent)
  if (!served) {
    throw new SdkError(
      'invalid_agent',
      'replayRecording takes what tracer.agent(), tracer.enable() or an integration returned.',
    )
  }
  const { core, runner } = served
  const [request, ignore] = readOptions(options)
  const recorded = await readRecording(file)
  const { job, warnings } = await prepare(recorded, request)
  const [taskId, calls, mask] = [`replay-${job.replayId}`, noCalls(), maskOf(ignore)]
  const run = new ReplayRun(
    { restoreTask: core.restoreTask, runnerFor: (snapshot, nodeId) => requireAccepted(runner, snapshot, nodeId) },
    job,
    {
      taskId,
      signal: options.signal,
      offline: goOffline(taskId, calls, core.report),
      equivalents: ignore.length > 0 ? equivalentsIn(recorded, mask) : undefined,
    },
  )
  try {
    const { output, variables } = await run.run()
    const [results, all] = [Object.fromEntries(run.results), [...warnings, ...run.report.warnings]]
    return { output: output as Output, calls, results, variables: Object.fromEntries(variables), warnings: all }
  } catch (error) {
    if (!(error instanceof ReplayStop)) throw error
    const { divergence, stoppedAt } = run.report
    const difference = divergence && describeDivergence(recorded.inputOf(divergence.commandId), divergence.input, mask)
    const message = [error.message, difference ?? [], run.report.warnings].flat().join('\n')
    throw Object.assign(new ReplayStop(error.code, message), { stoppedAt })
  }
}
