import { changedKeys } from '../../model/diff/compare-values.js'
import { mergeNode } from '../../model/snapshot/merge-node.js'
import type { Snapshot } from '../../model/snapshot/snapshot.js'
import { findUnrestorable, readable } from '../../model/snapshot/tagged.js'
import type { Job } from '../../protocol/jobs/job.js'
import {
  outcomeIn,
  REPLAY_COMPLETED,
  REPLAY_JOB,
  REPLAY_JOB_VERSION,
  REPLAY_STARTED,
  type ReplayJob,
  type ReplayNode,
} from '../../protocol/jobs/replay-job.js'
import type { Core, CoreTask } from '../api/core.js'
import { SdkError } from '../sdk-error.js'
import { describeError } from '../serialise/describe-error.js'

/** Runs the steps of one replay in turn. Each is a task of its own, restored from what the steps before it left. */
class ReplayRun {
  /** The states that later steps start from. */
  readonly #after = new Map<string, Snapshot>()
  readonly #outcomes: Map<string, Snapshot>
  readonly #order: string[]

  constructor(
    private readonly core: Core,
    private readonly sessionId: string,
    private readonly job: ReplayJob,
    private readonly signal: AbortSignal,
  ) {
    this.#outcomes = new Map(job.outcomes.map(({ nodeId, snapshot }) => [nodeId, snapshot]))
    this.#order = [...new Set([...job.finishOrder, ...job.steps.map(({ nodeId }) => nodeId)])]
  }

  async run(): Promise<void> {
    const { steps, replayId } = this.job
    const lastUse = new Map(steps.map((step) => [step.from, step]))
    for (const step of steps) {
      const task = this.#restore(step)
      if (step.from !== undefined && lastUse.get(step.from) === step) this.#after.delete(step.from)
      if (step === steps[0]) task.emit(REPLAY_STARTED, { replayId })
      const after = await this.#runNode(task, step)
      if (lastUse.has(step.nodeId)) this.#after.set(step.nodeId, after)
      this.#outcomes.set(step.nodeId, outcomeIn(after, step.nodeId))
      if (step === steps.at(-1)) {
        task.emit('session', { status: 'completed', output: task.results.get(step.nodeId) })
        task.emit(REPLAY_COMPLETED, { replayId })
      }
      await task.acknowledged()
    }
  }

  #restore({ from, joins, systemPrompt, model }: ReplayNode): CoreTask {
    const { recording, variables = {}, toolResults, allowTools } = this.job
    let snapshot = (from !== undefined && this.#after.get(from)) || this.job.snapshot
    for (const nodeId of joins) {
      const outcome = this.#outcomes.get(nodeId)
      if (outcome) snapshot = mergeNode(snapshot, outcome, nodeId, this.#order)
    }
    const fresh = this.job.fresh || (from === undefined && this.#changesUnseenInput(snapshot))
    const edits = { systemPrompt, model, toolResults, allowTools, fresh }
    const { sessionId: taskId, signal } = this
    const task = this.core.restoreTask({ mode: 'replay', taskId, snapshot, recording, edits, signal })
    for (const [key, value] of Object.entries(variables)) {
      // A secret that the user supplied is redacted in every snapshot, so later steps are given it again.
      const lost = Object.hasOwn(snapshot.variables, key) && findUnrestorable(snapshot.variables[key], key).length > 0
      if (from === undefined || lost) task.variables.set(key, structuredClone(value))
    }
    return task
  }

  /** Eko's prompts do not hold the variables, so a model call's input cannot show that one has changed. */
  #changesUnseenInput({ framework, variables: recorded }: Snapshot): boolean {
    const { variables = {} } = this.job
    const before = Object.entries(recorded).filter(([key]) => Object.hasOwn(variables, key))
    const shown = Object.fromEntries(before.map(([key, value]) => [key, readable(value)]))
    return framework === 'eko' && changedKeys(shown, variables).length > 0
  }

  /** Runs a node between its two snapshots, and returns the second: S′. */
  async #runNode(task: CoreTask, { nodeId, from }: ReplayNode): Promise<Snapshot> {
    try {
      const before = task.capture()
      const runner = this.core.runnerFor(before, nodeId)
      task.sendSnapshot(before, { nodeIds: [nodeId] })
      await task.acknowledged()
      await runner.runNode(task, nodeId)
      if (task.stopped) throw task.stopped
    } catch (error) {
      // A parallel call may still be running, and its commit must be on record before the replay is said to be over.
      task.stop(error instanceof Error ? error : new Error(String(error)))
      await task.drain()
      await task.acknowledged().catch(() => {})
      throw task.stopped
    }
    const after = task.capture()
    // Edits count as the node's own writes, so that a join which starts from another branch gets them too.
    const entry = from === undefined ? after.results.findLast((result) => result.nodeId === nodeId) : undefined
    if (entry) entry.wrote = [...new Set([...(entry.wrote ?? []), ...Object.keys(this.job.variables ?? {})])]
    task.sendSnapshot(after, { nodeIds: [], afterNodeId: nodeId, replayId: this.job.replayId })
    return after
  }
}

function readReplayJob({ payload }: Job): ReplayJob {
  const job = payload as ReplayJob | null
  if (job?.version === REPLAY_JOB_VERSION) return job
  throw new SdkError('worker_outdated', "The server's replay jobs are newer than this worker's SDK. Update the SDK.")
}

/** Makes this process a worker for its app's replays. */
export function serveReplays(core: Core): void {
  core.worker.handle(REPLAY_JOB, async (job, { signal }) => {
    try {
      await new ReplayRun(core, job.sessionId, readReplayJob(job), signal).run()
    } catch (error) {
      // The reason is recorded by the server, so it is redacted here like any event.
      const message = String(core.sanitise(describeError(error).message))
      throw new SdkError(error instanceof SdkError ? error.code : 'node_failed', message)
    }
  })
}
