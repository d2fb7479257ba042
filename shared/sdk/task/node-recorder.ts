import type { RecordedAttempt } from '../../model/snapshot/recording.js'
import type { IntegrationNode, IntegrationNodeOptions } from '../api/integration.js'
import type { Awaitable } from '../api/task.js'
import { type CommandTask, frameOf } from '../commands/context.js'
import type { Payload } from '../delivery/write-payload.js'
import { describeError } from '../serialise/describe-error.js'
import { serialise } from '../serialise/serialise.js'
import { WriteLog } from '../state/write-log.js'
import { ScopeRecorder } from './scope-recorder.js'

/** What a node needs of its task. */
export interface NodeTask extends CommandTask {
  readonly openNodes: Set<NodeRecorder>
  /** Counts a node, and says whether it is one that gets snapshots. */
  snapshotIsDue(): boolean
  snapshot(labels: Record<string, unknown>, runId?: string): void
}

/** One attempt at a node. */
export class NodeRecorder extends ScopeRecorder implements IntegrationNode {
  readonly input: unknown
  readonly agentId: string
  readonly runId: string
  readonly log: WriteLog
  /** The attempt that a resumed run takes up, whose events so far are in the session already. */
  readonly #earlier?: RecordedAttempt
  readonly #snapshots: boolean

  constructor(
    readonly task: NodeTask,
    readonly nodeId: string,
    options: IntegrationNodeOptions,
  ) {
    super()
    const outer = frameOf(task)?.scope
    const parent = outer instanceof NodeRecorder && task.openNodes.has(outer) ? outer : undefined
    this.input = task.input
    this.agentId = options.agentId ?? nodeId
    this.log = new WriteLog(parent?.log)
    this.#earlier = task.ledger?.takeUp(nodeId)
    this.runId = this.#earlier?.runId ?? task.wiring.nextId()
    this.#snapshots = task.snapshotIsDue()
    if (this.#earlier) this.catchingUp = true
    else {
      if (this.#snapshots) task.snapshot({ nodeIds: [nodeId], idle: task.openNodes.size === 0 }, this.runId)
      const { name, dependsOn, details } = options
      this.#send('start', { labels: { name, dependsOn, parent_span_id: parent?.nodeId }, content: details })
    }
    task.openNodes.add(this)
  }

  get signal(): AbortSignal {
    return this.task.signal
  }

  /** Runs the node's code and records how it ends. */
  async run<Result>(run: (node: this) => Awaitable<Result>): Promise<Result> {
    let result: Result
    try {
      result = await this.enter(() => run(this))
    } catch (error) {
      this.fail(error)
      throw this.task.stopped ?? error
    }
    this.complete(result)
    return result
  }

  complete(result: unknown): void {
    const { task } = this
    if (task.stopped) {
      this.fail(task.stopped)
      throw task.stopped
    }
    if (!task.openNodes.delete(this)) return
    const recorded = task.channel.recording && result !== undefined
    const serialised = recorded ? serialise(result, task.wiring.redactor, 'result') : undefined
    task.state.finish(this.nodeId, result, serialised?.exact, this.log)
    if (this.#earlier?.status === 'complete') return
    this.#send('complete', { content: { result: serialised } })
    if (this.#snapshots) task.snapshot({ nodeIds: [], afterNodeId: this.nodeId })
  }

  fail(error: unknown): void {
    const { task } = this
    if (!task.openNodes.delete(this) || task.suspended) return
    this.#send('error', { content: { error: describeError(task.stopped ?? error, task.wiring.settings.development) } })
  }

  #send(status: RecordedAttempt['status'], { labels, content }: Payload): void {
    const { agentId, nodeId, runId, task } = this
    task.channel.send(
      'agent',
      { labels: { agentId, nodeId, runId, status, ...labels }, content },
      { vital: task.durable },
    )
  }
}
