import { changedKeys } from '../../model/diff/compare-values.js'
import { REPLAY_COMPLETED, REPLAY_REPORTED, REPLAY_STARTED, type Report } from '../../model/replay/events.js'
import type { ReplayNode } from '../../model/replay/plan-replay.js'
import { mergeNode, outcomeIn } from '../../model/snapshot/merge-node.js'
import type { Snapshot } from '../../model/snapshot/snapshot.js'
import { findUnrestorable, readable } from '../../model/snapshot/tagged.js'
import type { ReplayJob } from '../../protocol/jobs/replay-job.js'
import type { Core, CoreTask, ReplayRules, RestoreOptions } from '../api/core.js'
import { ReplayNotes } from '../commands/replay-notes.js'

/** Where a replay runs. */
export type ReplayPlace = Pick<RestoreOptions, 'taskId' | 'signal' | 'offline'> & Pick<ReplayRules, 'equivalents'>

/** Runs the steps of one replay in turn. Each is a task of its own, restored from what the steps before it left. */
export class ReplayRun {
  /** The result of each node that has run. */
  readonly results = new Map<string, unknown>()
  /** Set once it has completed or failed. */
  report: Report = { warnings: [] }
  readonly #notes = new ReplayNotes()
  /** The states that later steps start from. */
  readonly #after = new Map<string, Snapshot>()
  readonly #outcomes: Map<string, Snapshot>
  readonly #order: string[]

  constructor(
    private readonly core: Pick<Core, 'restoreTask' | 'runnerFor'>,
    private readonly job: ReplayJob,
    private readonly place: ReplayPlace,
  ) {
    this.#outcomes = new Map(job.outcomes.map(({ nodeId, snapshot }) => [nodeId, snapshot]))
    this.#order = [...new Set([...job.finishOrder, ...job.steps.map(({ nodeId }) => nodeId)])]
  }

  /** Resolves to the replay's result, and the variables as its last step left them. */
  async run(): Promise<{ output: unknown; variables: Map<string, unknown> }> {
    const { steps, replayId, resultOf = steps.at(-1)?.nodeId ?? '' } = this.job
    let variables = new Map<string, unknown>()
    const lastUse = new Map(steps.map((step) => [step.from, step]))
    for (const step of steps) {
      const task = this.#restore(step)
      if (step.from !== undefined && lastUse.get(step.from) === step) this.#after.delete(step.from)
      if (step === steps[0]) task.emit(REPLAY_STARTED, { replayId })
      const after = await this.#runNode(task, step)
      if (lastUse.has(step.nodeId)) this.#after.set(step.nodeId, after)
      this.#outcomes.set(step.nodeId, outcomeIn(after, step.nodeId))
      this.results.set(step.nodeId, task.results.get(step.nodeId))
      variables = task.variables
      if (step === steps.at(-1)) {
        this.#sendReport(task, true)
        task.emit('session', { status: 'completed', output: this.results.get(resultOf) })
        task.emit(REPLAY_COMPLETED, { replayId })
      }
      await task.acknowledged()
    }
    return { output: this.results.get(resultOf), variables }
  }

  #sendReport(task: CoreTask, completed: boolean): void {
    this.report = this.#notes.report(this.job, completed)
    if (this.report.warnings.length > 0 || this.report.stoppedAt) task.emit(REPLAY_REPORTED, this.report)
  }

  #noteUnused({ unusedRecords: [first, ...others] }: CoreTask): void {
    if (!first || !this.job.strict) return
    const more = others.length > 0 ? `, nor were ${others.length} more` : ''
    this.#notes.warn(`The recorded call of "${first.name}" in node "${first.nodeId}" was not made${more}.`)
  }

  #restore(step: ReplayNode): CoreTask {
    const { from, joins, systemPrompt, model, editsAfter } = step
    const { recording, variables = {}, toolResults, allowTools, rerunTools, strict, justRan } = this.job
    const first = step === this.job.steps[0]
    // Any other step gets the edited variables from the steps before it.
    const takesEdits = first || (from === undefined && joins.length === 0)
    let snapshot = (from !== undefined && this.#after.get(from)) || this.job.snapshot
    for (const nodeId of joins) {
      const outcome = this.#outcomes.get(nodeId)
      if (outcome) snapshot = mergeNode(snapshot, outcome, nodeId, this.#order)
    }
    const fresh = this.job.fresh || (takesEdits && this.#changesUnseenInput(snapshot))
    const { equivalents, ...place } = this.place
    const rules: ReplayRules = {
      ...{ systemPrompt, model, editsAfter, fresh, toolResults, allowTools, rerunTools, strict, justRan, equivalents },
      from: first ? this.job.from : undefined,
    }
    const task = this.core.restoreTask({ ...place, mode: 'replay', snapshot, recording, rules, notes: this.#notes })
    for (const [key, value] of Object.entries(variables)) {
      // A secret that the user supplied is redacted in every snapshot, so later steps are given it again.
      const lost = Object.hasOwn(snapshot.variables, key) && findUnrestorable(snapshot.variables[key], key).length > 0
      if (takesEdits || lost) task.variables.set(key, structuredClone(value))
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
      this.#sendReport(task, false)
      await task.acknowledged().catch(() => {})
      throw task.stopped
    }
    this.#noteUnused(task)
    const after = task.capture()
    // Edits count as the node's own writes, so that a join which starts from another branch gets them too.
    const entry = from === undefined ? after.results.findLast((result) => result.nodeId === nodeId) : undefined
    if (entry) entry.wrote = [...new Set([...(entry.wrote ?? []), ...Object.keys(this.job.variables ?? {})])]
    task.sendSnapshot(after, { nodeIds: [], afterNodeId: nodeId, replayId: this.job.replayId })
    task.complete()
    return after
  }
}
