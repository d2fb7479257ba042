import {
  type CommandOutcome,
  type RecordedAttempt,
  type RecordedCommand,
  type Recording,
  readOutcome,
} from '../../model/snapshot/recording.js'
import { findUnrestorable, type Unrestorable } from '../../model/snapshot/tagged.js'
import type { ReplayEdits } from '../api/core.js'
import { ReplayStop } from '../sdk-error.js'
import { CommandPool } from './command-pool.js'

/** A call that a restored task is about to make. */
export interface Call {
  nodeId?: string
  kind: string
  name: string
  key: string
  readOnly?: boolean
  toolCallId?: string
  /** The record of the command inside which it is made. */
  parent?: RecordedCommand
}

export interface Injection {
  action: 'inject'
  record?: RecordedCommand
  outcome: CommandOutcome
  /** The result comes from `toolResults`. */
  supplied?: boolean
  /** What differs from the original without making it unusable. */
  inexact: Unrestorable[]
}

export type Decision = Injection | { action: 'run'; record?: RecordedCommand; reason?: string }

const listed = (values: Unrestorable[]): string =>
  values
    .slice(0, 5)
    .map(({ path, reason }) => `${path}: ${reason}`)
    .join('; ')

function unrestorableOutcome({ result, writes = [], said }: CommandOutcome): Unrestorable[] {
  const found = findUnrestorable(result, 'result')
  for (const [key, value] of writes) findUnrestorable(value, `variables.${key}`, found)
  return findUnrestorable(said, 'conversation', found)
}

/** Decides, for each call of a restored task, whether it is injected, is run, or stops the task. */
export class Ledger {
  readonly #pools = new Map<string | undefined, CommandPool>()
  readonly #takenUp = new Set<string>()

  /** @param runId The attempt that followed the snapshot. */
  constructor(
    private readonly mode: 'replay' | 'resume',
    private readonly recording: Recording,
    private readonly edits: ReplayEdits,
    private readonly runId?: string,
  ) {}

  /** In a resumed run, the recorded attempt that a node goes on with. */
  takeUp(nodeId: string): RecordedAttempt | undefined {
    if (this.mode !== 'resume' || this.#takenUp.has(nodeId)) return undefined
    this.#takenUp.add(nodeId)
    return this.#attempt(nodeId)
  }

  /** @throws ReplayStop */
  decide(call: Call): Decision {
    const pool = this.#pool(call.nodeId)
    let record = pool.match(call.key, call.parent)
    // A resumed run must reach the same calls as before, which a second answer from the model might not.
    if (call.kind === 'llm' && this.mode === 'resume') record ??= pool.similar(call.kind, call.name)
    if (record) pool.take(record)
    const decision = call.kind === 'llm' ? this.#decideModel(record, pool) : this.#decideTool(call, record, pool)
    if (record && decision.action === 'inject') pool.takeDescendants(record)
    return decision
  }

  #decideModel(record: RecordedCommand | undefined, pool: CommandPool): Decision {
    if (!record?.committed || this.edits.fresh) return { action: 'run', record }
    const outcome = readOutcome(record.committed.json)
    const inexact = unrestorableOutcome(outcome)
    const lost = inexact.filter(({ minor }) => !minor)
    if (lost.length > 0) return { action: 'run', record, reason: `The recorded answer is not whole (${listed(lost)}).` }
    const answered = ({ kind, committed }: RecordedCommand): boolean =>
      kind === 'llm' && committed !== undefined && readOutcome(committed.json).error === undefined
    // A failure is repeated only on the way to an answer: a node that never got one is replayed to get one.
    if (outcome.error !== undefined && !pool.commands.slice(pool.commands.indexOf(record)).some(answered)) {
      return { action: 'run', record, reason: 'The recorded call failed.' }
    }
    return { action: 'inject', record, outcome, inexact }
  }

  #decideTool(call: Call, record: RecordedCommand | undefined, pool: CommandPool): Decision {
    const recorded = record?.committed && readOutcome(record.committed.json)
    const { toolResults = {} } = this.edits
    const given = [record?.id, record?.toolCallId, call.toolCallId, call.name].find(
      (key) => key !== undefined && Object.hasOwn(toolResults, key),
    )
    if (given !== undefined) {
      const outcome = { writes: recorded?.writes, said: recorded?.said, result: toolResults[given] }
      return { action: 'inject', record, outcome, supplied: true, inexact: unrestorableOutcome(outcome) }
    }
    if (!recorded) return this.#decideUnrecorded(call, record, pool)
    const inexact = unrestorableOutcome(recorded)
    const lost = inexact.filter(({ minor }) => !minor)
    if (lost.length === 0) return { action: 'inject', record, outcome: recorded, inexact }
    const reason = `The recorded result of "${call.name}" cannot be restored (${listed(lost)}).`
    if (call.readOnly) return { action: 'run', record, reason }
    const advice = this.mode === 'replay' ? ' Give its result in toolResults, or declare the tool readOnly.' : ''
    throw new ReplayStop('result_unrestorable', `${reason} It has run once and is not run again.${advice}`)
  }

  #decideUnrecorded({ kind, name, readOnly }: Call, record: RecordedCommand | undefined, pool: CommandPool): Decision {
    if (readOnly || this.edits.allowTools?.includes(name)) return { action: 'run', record }
    const advice = this.mode === 'replay' ? ' Name it in allowTools to run it, or give its result in toolResults.' : ''
    if (record) {
      const reason = `"${name}" was emitted and never committed, so it may have run already.`
      const orDeclare = advice || ' If all its side effects are commands of their own, declare it readOnly.'
      throw new ReplayStop('command_in_doubt', `${reason} It was not run again.${orDeclare}`)
    }
    if (this.mode === 'replay') {
      const reason = `The replay reached a new call of "${name}": none with this input is recorded`
      throw new ReplayStop('new_side_effect', `${reason}, and it may have a side effect. It was not run.${advice}`)
    }
    if (this.recording.incomplete) {
      const reason = `Some of this run's events were dropped, so "${name}" may have run already.`
      throw new ReplayStop('command_in_doubt', `${reason} It was not run.`)
    }
    if (pool.similar(kind, name)) {
      const reason = `The resumed run called "${name}" with other input than the first time`
      throw new ReplayStop('run_diverged', `${reason}, which would repeat its side effect. It was not run.`)
    }
    return { action: 'run' }
  }

  #attempt(nodeId: string | undefined): RecordedAttempt | undefined {
    const runs = this.recording.runs.filter((run) => run.nodeId === nodeId)
    return runs.find((run) => run.runId === this.runId) ?? runs.at(-1)
  }

  #pool(nodeId: string | undefined): CommandPool {
    let pool = this.#pools.get(nodeId)
    if (!pool) {
      const runId = this.#attempt(nodeId)?.runId
      const ofAttempt = (command: RecordedCommand): boolean => !runId || !command.runId || command.runId === runId
      pool = new CommandPool(
        this.recording.commands.filter((command) => command.nodeId === nodeId && ofAttempt(command)),
      )
      this.#pools.set(nodeId, pool)
    }
    return pool
  }
}
