import { callKey, digestOf } from '../../model/snapshot/call-key.js'
import type { RecordedCommand } from '../../model/snapshot/recording.js'
import type { Labels, Payload } from '../delivery/write-payload.js'
import { ReplayStop } from '../sdk-error.js'
import { Serialised, serialise } from '../serialise/serialise.js'
import type { WriteLog } from '../state/write-log.js'
import type { CommandScope } from './context.js'
import { caughtUp, frameOf, innermostFrame, type OuterCommand } from './context.js'
import type { Call, Decision } from './decision.js'
import { restoredAround } from './restored-around.js'

/** A longer input or result is sent once, with the call's span, and not again with its command. */
const REPEAT_LENGTH = 64 * 1024
/** What the store would change: the order of an object's keys, U+0000 and lone surrogates. */
const FRAGILE = /^[[{]|\\u(?:0000|d[89a-f])/

export interface CommandSpec {
  kind: 'tool' | 'llm' | 'workflow'
  name: string
  input?: unknown
  /** Compared in place of the input. */
  digest?: () => string
  /** What a person is shown of the call, if that is not `input`: a model's prompt. */
  shown?: () => Serialised
  id?: string
  toolCallId?: string
  readOnly?: boolean
  hostedTools?: Call['hostedTools']
  durable?: boolean
}

/** How a command ended, as its events need it. */
export interface Ending {
  result?: Serialised
  /** For a person. */
  error?: object
  /** The whole `CommandOutcome`, if there is more to it than the result. */
  outcome?: string
  /** Such as `replayed`. They go on the span's last event too. */
  marks?: Record<string, unknown>
}

/** One side effect: `command_emitted`, its run, `command_committed`. */
export class Command implements OuterCommand {
  id: string
  durable: boolean
  readonly parent?: OuterCommand
  log?: WriteLog
  interrupted = false
  waiting = 0
  active = false
  record?: RecordedCommand
  #input?: Serialised
  #digest?: string
  #lostBefore = 0

  constructor(
    readonly scope: CommandScope,
    readonly spec: CommandSpec,
  ) {
    const { task } = scope
    const frame = frameOf(task)
    this.parent = frame?.scope === scope ? frame.command : undefined
    this.id = spec.id ?? task.wiring.nextId()
    this.durable = task.durable || spec.durable === true
    if (this.durable) task.channel.record()
    this.checkNotStopped()
  }

  /** Serialised on first use, so a task that is not sampled never pays for it. */
  get input(): Serialised {
    this.#input ??= serialise(this.spec.input, this.scope.task.wiring.redactor, 'args')
    return this.#input
  }

  get digest(): string | undefined {
    this.#digest ??=
      this.spec.digest?.() ?? (this.input.json.length > REPEAT_LENGTH ? digestOf(this.input.json) : undefined)
    return this.#digest
  }

  /** Equal for the same call in another process. */
  get key(): string {
    const { digest, spec } = this
    return callKey({
      kind: spec.kind,
      name: spec.name,
      digest,
      input: digest ? undefined : JSON.parse(this.input.json),
    })
  }

  /** Whether this session shows the command's start already. */
  get resumed(): boolean {
    return this.id === this.record?.id && this.scope.task.mode === 'resume'
  }

  checkNotStopped(): void {
    const { stopped } = this.scope.task
    if (!stopped) return
    for (let outer = this.parent; outer; outer = outer.parent) outer.interrupted = true
    this.scope.task.refused()
    throw stopped
  }

  /** Whether to run it or inject its record. If neither is safe, the task stops. */
  decide(): Decision {
    const { scope } = this
    const { task } = scope
    if (!task.ledger) return this.#decideOutside()
    try {
      const decision = task.ledger.decide(this.#call())
      this.record = decision.record
      if (decision.action === 'run') caughtUp(scope)
      if (task.mode === 'resume' && decision.record && !decision.record.committed) this.id = decision.record.id
      return decision
    } catch (error) {
      if (error instanceof ReplayStop) task.stop(error)
      this.checkNotStopped()
      throw error
    }
  }

  /** A task that restored code has started must not repeat what that code did the first time. */
  #decideOutside(): Decision {
    const outer = restoredAround()
    if (!outer?.ledger) return { action: 'run' }
    try {
      if (outer.stopped) throw outer.stopped
      return outer.ledger.decideOutside(this.#call())
    } catch (error) {
      for (const task of [outer, this.scope.task]) task.stop(error as Error)
      for (let frame = innermostFrame(); frame; frame = frame.outer) if (frame.command) frame.command.interrupted = true
      throw error
    }
  }

  #call(): Call {
    const { kind, name, readOnly, toolCallId, hostedTools, shown } = this.spec
    const input = (): unknown => JSON.parse((shown?.() ?? this.input).json)
    const { key, scope, parent } = this
    return { kind, name, readOnly, toolCallId, hostedTools, nodeId: scope.nodeId, key, parent: parent?.record, input }
  }

  /** Sends an event of the call's span. */
  sendSpan(type: 'tool' | 'llm', { labels, content }: Payload, marks?: Labels, vital = this.durable): void {
    const { agentId, nodeId, task } = this.scope
    const ids = { agentId, nodeId, callId: this.id, parentCallId: this.parent?.id }
    task.channel.send(type, { labels: ids, more: [labels, marks], content }, { vital })
  }

  emit(marks?: Record<string, unknown>): void {
    const { scope, spec } = this
    const { channel } = scope.task
    this.#lostBefore = channel.lostVital
    if (!channel.recording || this.resumed) return
    const labels = {
      node_id: scope.nodeId,
      command_id: this.id,
      kind: spec.kind,
      name: spec.name,
      run_id: scope.nodeId === undefined ? undefined : scope.runId,
      parent_command_id: this.parent?.id,
      tool_call_id: spec.toolCallId,
      digest: this.digest,
      input: spec.kind === 'tool' && this.input.json.length > REPEAT_LENGTH ? undefined : this.input,
    }
    channel.send('command_emitted', { labels, more: [marks] }, { vital: this.durable })
  }

  commit({ result, error, outcome, marks }: Ending): void {
    const { nodeId, task } = this.scope
    const whole = outcome ?? (!result || result.tagged || FRAGILE.test(result.exact) ? outcomeText(result) : undefined)
    const repeated = whole !== undefined && result !== undefined && result.exact.length > REPEAT_LENGTH
    const shown = repeated && this.spec.kind !== 'workflow' ? undefined : result
    const labels = { node_id: nodeId, command_id: this.id, result: shown, outcome: whole }
    task.channel.send(
      'command_committed',
      { labels, more: [marks], content: error && { error } },
      { vital: this.durable },
    )
  }

  /** Waits until Tracewire has the command's events so far. A restored task that cannot record must not go on. */
  async acknowledged(consequence: string): Promise<void> {
    const { task } = this.scope
    try {
      await task.channel.acknowledged(this.#lostBefore, `"${this.spec.name}" ${consequence}`)
    } catch (error) {
      if (task.mode !== 'record') task.stop(error as Error)
      throw error
    }
  }
}

/** A `CommandOutcome` as JSON. `more` is further fields, each led by a comma. */
export function outcomeText(result: Serialised | undefined, more = ''): string {
  return result ? `{"result":${result.exact}${more}}` : `{${more.slice(1)}}`
}

/** A value from a record, which is redacted already. */
export function fromRecord(value: unknown): Serialised | undefined {
  return value === undefined ? undefined : new Serialised(JSON.stringify(value), true)
}
