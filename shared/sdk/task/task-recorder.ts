import { setMaxListeners } from 'node:events'
import type { SessionStatus } from '../../model/events/event.js'
import type { RecordedCommand } from '../../model/snapshot/recording.js'
import { type Snapshot, toSnapshot } from '../../model/snapshot/snapshot.js'
import { sectionsOf } from '../../model/snapshot/split-snapshot.js'
import type { CoreTask, Gate, Offline } from '../api/core.js'
import type { IntegrationNodeOptions, ReplayEdits, StateBinding } from '../api/integration.js'
import type { Budget } from '../api/options.js'
import type { SessionDetails } from '../api/reports.js'
import type { Awaitable, NodeOptions, TaskNode } from '../api/task.js'
import { frameOf } from '../commands/context.js'
import type { Ledger } from '../commands/ledger.js'
import { RunningCommands } from '../commands/running-commands.js'
import type { Channel } from '../delivery/channel.js'
import { describeError } from '../serialise/describe-error.js'
import { SnapshotSender } from '../state/snapshot-sender.js'
import { TaskState } from '../state/task-state.js'
import type { WriteLog } from '../state/write-log.js'
import { Brakes } from '../stop/brakes.js'
import { RunStopped } from '../stop/run-stopped.js'
import type { StopWatch } from '../stop/stop-watch.js'
import type { Wiring } from '../wiring.js'
import { DeclaredGraph } from './declared-graph.js'
import { NodeRecorder, type NodeTask } from './node-recorder.js'
import { ScopeRecorder } from './scope-recorder.js'

const FINAL: readonly SessionStatus[] = ['completed', 'error', 'aborted']
const NO_EDITS: ReplayEdits = {}

export interface TaskSetup {
  wiring: Wiring
  channel: Channel
  gate: Gate
  /** Whether the gate is asked about tools that are not risky too. */
  gatesAll: boolean
  durable: boolean
  details: Pick<Snapshot, 'framework' | 'name' | 'input'>
  mode?: CoreTask['mode']
  watch?: StopWatch
  budget?: Budget
  offline?: Offline
  ledger?: Ledger
  restored?: CoreTask['restored']
  snapshots?: SnapshotSender
}

/** One task in one process. */
export class TaskRecorder extends ScopeRecorder implements NodeTask {
  readonly task = this
  readonly nodeId = undefined
  readonly agentId = undefined
  readonly log = undefined
  readonly runId: string
  readonly input: unknown
  readonly wiring: Wiring
  readonly channel: Channel
  readonly details: TaskSetup['details']
  readonly mode: CoreTask['mode']
  readonly ledger?: Ledger
  readonly restored: CoreTask['restored']
  readonly state: TaskState
  readonly openNodes = new Set<NodeRecorder>()
  readonly running = new RunningCommands()
  readonly brakes: Brakes
  durable: boolean
  stopped?: Error
  suspended = false
  #lastStatus: SessionStatus = 'running'
  #ended = false
  #nodeCount = 0
  #ending?: AbortController
  #graph?: DeclaredGraph
  #unwatch?: () => void

  constructor(readonly setup: TaskSetup) {
    super()
    this.wiring = setup.wiring
    this.channel = setup.channel
    this.details = setup.details
    this.input = setup.details.input
    this.mode = setup.mode ?? 'record'
    this.ledger = setup.ledger
    this.restored = setup.restored
    this.durable = setup.durable
    this.runId = setup.wiring.nextId()
    this.state = new TaskState(setup.wiring.redactor, () => this.#currentLog())
    this.brakes = new Brakes(this, setup.budget)
  }

  get edits(): ReplayEdits {
    return this.ledger?.edits ?? NO_EDITS
  }

  get unusedRecords(): RecordedCommand[] {
    return this.ledger?.unused ?? []
  }

  get signal(): AbortSignal {
    if (!this.#ending) {
      this.#ending = new AbortController()
      setMaxListeners(0, this.#ending.signal)
      if (this.stopped || this.#ended) this.#ending.abort(this.stopped)
    }
    return this.#ending.signal
  }

  warn(warning: string): void {
    this.ledger?.notes.warn(warning)
  }

  bind(state: StateBinding): void {
    this.state.bind(state)
  }

  declare(agentTree: object): void {
    this.send('workflow', { labels: { agentTree } }, { vital: true })
  }

  startNode(nodeId: string, options: IntegrationNodeOptions = {}): NodeRecorder {
    if (this.stopped) throw this.stopped
    return new NodeRecorder(this, nodeId, options)
  }

  async node<Result>(
    nodeId: string,
    run: (node: TaskNode) => Awaitable<Result>,
    options: NodeOptions = {},
  ): Promise<Result> {
    this.#graph ??= new DeclaredGraph()
    this.#graph.start(nodeId, options)
    const result = await this.startNode(nodeId, options).run(run)
    this.#graph.finish(nodeId)
    return result
  }

  status(status: SessionStatus, details: SessionDetails = {}): void {
    const final = FINAL.includes(status)
    if (final ? this.#ended || this.suspended : this.#ended && status === 'paused') return
    if (this.#ended && this.stopped instanceof RunStopped) return
    if (this.#ended) this.#ending = undefined
    this.#ended = final
    if (final) this.#ending?.abort(this.stopped)
    if (this.mode === 'replay') return
    const nodes = final ? this.#graph?.nodes() : undefined
    if (nodes) this.declare({ name: this.details.name, nodes })
    const stop = final && this.stopped instanceof RunStopped ? this.stopped : undefined
    this.#lastStatus = stop ? 'aborted' : status
    const labels = { status: this.#lastStatus, app: details.app, code: stop?.code, ...this.#watchWhile(!final) }
    this.channel.send('session', { labels, content: stop ? { reason: stop.message } : details }, { vital: true })
  }

  describe(details: SessionDetails): void {
    // A `session` message without a status would reopen the session.
    if (this.mode !== 'replay') this.send('session', { labels: { status: this.#lastStatus }, content: details })
  }

  complete(output?: unknown): void {
    if (this.stopped) this.fail(this.stopped)
    else this.status('completed', { output })
  }

  fail(error: unknown): void {
    if (this.#ended || this.suspended) return
    const { name, message } = describeError(error)
    if (name === 'AbortError' || this.stopped instanceof RunStopped) this.abort(message)
    else {
      this.error(error, { recoverable: false })
      this.status('error')
    }
  }

  abort(reason?: string): void {
    const details: SessionDetails & { reason?: string } = { reason }
    this.status('aborted', details)
  }

  stop(reason: Error, { suspend = false } = {}): void {
    if (this.stopped) return
    this.stopped = reason
    this.suspended = suspend
    this.#watchWhile(false)
    this.#ending?.abort(reason)
  }

  refused(): void {
    // Code that swallows the error may never end the task.
    if (this.stopped instanceof RunStopped) void this.drain().then(() => this.abort())
  }

  drain(): Promise<void> {
    return this.running.drain()
  }

  acknowledged(): Promise<void> {
    return this.channel.acknowledged()
  }

  capture(): Snapshot {
    const fields = new Map<string, unknown>()
    const variables = new Map<string, unknown>()
    for (const { field, key, json } of this.state.sections(this.#fields())) {
      ;(key === undefined ? fields : variables).set(key ?? field, JSON.parse(json))
    }
    return toSnapshot({ ...Object.fromEntries(fields), variables: Object.fromEntries(variables) })
  }

  sendSnapshot(snapshot: Snapshot, payload: Record<string, unknown>): void {
    this.#sender().send(this.channel, sectionsOf(snapshot), payload, true)
  }

  snapshotIsDue(): boolean {
    const { every } = this.wiring.settings.snapshots
    return this.mode !== 'replay' && this.channel.recording && every > 0 && this.#nodeCount++ % every === 0
  }

  snapshot(labels: Record<string, unknown>, runId?: string): void {
    try {
      this.#sender().send(this.channel, this.state.sections({ ...this.#fields(), runId }), labels, this.durable)
    } catch (error) {
      this.wiring.report(error)
    }
  }

  /** Starts or ends the watch for a stop. On starting, gives what the status should say of it. */
  #watchWhile(open: boolean): { stoppable: true; budget?: Budget } | undefined {
    const { watch, budget } = this.setup
    if (!open) {
      this.#unwatch?.()
      this.#unwatch = undefined
    }
    if (!open || !watch || this.#unwatch || this.stopped) return undefined
    this.#unwatch = watch.add(this)
    return { stoppable: true, budget }
  }

  #fields(): Partial<Snapshot> {
    return { ...this.details, workflow: this.restored?.workflow, state: this.restored?.state }
  }

  #sender(): SnapshotSender {
    this.setup.snapshots ??= new SnapshotSender(this.wiring.settings.snapshots.maxBytes)
    return this.setup.snapshots
  }

  #currentLog(): WriteLog | undefined {
    const frame = this.channel.recording ? frameOf(this) : undefined
    return frame?.command?.log ?? frame?.scope.log
  }
}
