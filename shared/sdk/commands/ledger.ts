import {
  type RecordedAttempt,
  type RecordedCommand,
  type Recording,
  readOutcome,
} from '../../model/snapshot/recording.js'
import type { ReplayRules, RestoreOptions } from '../api/core.js'
import type { ReplayEdits } from '../api/integration.js'
import { ReplayStop } from '../sdk-error.js'
import { CommandPool } from './command-pool.js'
import { type Call, type Decision, type Injection, lostIn, newCallId, toInjection } from './decision.js'
import { recordsOf } from './recording-index.js'
import { ReplayNotes } from './replay-notes.js'

const NO_RECORDS = new CommandPool([])
const ALLOW_OR_SUPPLY = ' Name it in allowTools to run it, or give its result in toolResults.'

const label = ({ kind, name = '' }: Pick<RecordedCommand, 'kind' | 'name'>): string =>
  kind === 'llm' ? `the model${name && ` "${name}"`}` : `"${name}"`

/** Decides, for each call of a restored task, whether it is injected, is run, or stops the task. */
export class Ledger {
  readonly notes: ReplayNotes
  readonly #mode: RestoreOptions['mode']
  readonly #recording: Recording
  readonly #rules: ReplayRules
  /** The attempt that followed the snapshot. */
  readonly #runId?: string
  readonly #before: ReadonlySet<string>
  readonly #justRan: ReadonlySet<string>
  readonly #pools = new Map<string | undefined, CommandPool>()
  readonly #takenUp = new Map<string, number>()
  /** Whether the call that the replay starts from has come. */
  #reached: boolean
  #modelCalls = 0

  constructor({ mode, recording, snapshot, rules = {}, notes = new ReplayNotes() }: RestoreOptions) {
    const { from, justRan } = rules
    this.notes = notes
    this.#mode = mode
    this.#recording = recording
    this.#rules = rules
    this.#runId = (from && recording.commands.find(({ id }) => id === from.id)?.runId) ?? snapshot.runId
    this.#before = new Set(from?.before)
    this.#justRan = new Set(justRan)
    this.#reached = from === undefined
  }

  /** The edits for the next model call. */
  get edits(): ReplayEdits {
    const { systemPrompt, model, editsAfter = 0, from } = this.#rules
    return this.#modelCalls >= editsAfter || (from && this.#reached) ? { systemPrompt, model } : {}
  }

  /** The committed records of the nodes that ran which no call has asked for. */
  get unused(): RecordedCommand[] {
    return [...this.#pools.values()]
      .flatMap((pool) => [...pool.unused])
      .filter(({ runId, committed }) => runId && committed)
  }

  /** In a resumed run, the recorded attempt that a node goes on with. */
  takeUp(nodeId: string): RecordedAttempt | undefined {
    // So that its records count as unused even if it makes no call.
    this.#pool(nodeId)
    if (this.#mode !== 'resume') return undefined
    const count = this.#takenUp.get(nodeId) ?? 0
    this.#takenUp.set(nodeId, count + 1)
    const attempt = this.#attempt(nodeId)
    if (attempt?.nested) return recordsOf(this.#recording, nodeId).runs[count]
    return count === 0 ? attempt : undefined
  }

  /** @throws ReplayStop */
  decide(call: Call): Decision {
    const pool = this.#pool(call.nodeId)
    const record = this.#match(call, pool)
    if (record) pool.take(record)
    const before = record !== undefined && this.#before.has(record.id)
    if (call.kind === 'llm') this.#modelCalls++
    if (!before && (call.kind === 'llm' || record?.id === this.#rules.from?.id)) this.#reached = true
    const decision = this.#noting(call, pool, () => {
      const injection = before && record.committed && toInjection(readOutcome(record.committed.json), record)
      if (injection && !lostIn(injection)) return injection
      return call.kind === 'llm' ? this.#decideModel(call, record, pool) : this.#decideTool(call, record, pool)
    })
    if (record && decision.action === 'inject') pool.takeDescendants(record)
    return decision
  }

  /**
   * Decides on a call that the restored code makes in a task of its own. If the first run made it too, the record
   * is in another session.
   *
   * @throws ReplayStop
   */
  decideOutside(call: Call): Decision {
    const { strict, allowTools } = this.#rules
    return this.#noting(call, NO_RECORDS, () => {
      const supplied = call.kind === 'llm' ? undefined : this.#supplied(call)
      if (supplied) return supplied
      if (!strict && (call.kind === 'llm' || call.readOnly || allowTools?.includes(call.name))) return { action: 'run' }
      const cause = `The call of ${label(call)} is outside the task that is run again: in a nested task, through another tracer, or after the async context was lost.`
      const advice = `It has no record here and was not run. Make it with the agent's own task, as in task.tool().`
      throw new ReplayStop(strict ? 'not_recorded' : 'new_side_effect', `${cause} ${advice}`)
    })
  }

  #noting(call: Call, pool: CommandPool, decide: () => Decision): Decision {
    try {
      const decision = decide()
      if (decision.action === 'run' && this.#mode === 'replay') this.#checkHostedTools(call)
      this.notes.decided(call, decision)
      return decision
    } catch (error) {
      const diverged = error instanceof ReplayStop && error.code === 'not_recorded'
      this.notes.stopped(call, diverged ? this.#similar(call, pool) : undefined)
      throw error
    }
  }

  #checkHostedTools(call: Call): void {
    for (const { name, readOnly } of call.hostedTools ?? []) {
      const hosted = `${JSON.stringify(name)} runs at the provider`
      if (!readOnly && !this.#rules.allowTools?.includes(name)) {
        const reason = `${hosted} and may have a side effect, so ${label(call)} was not asked.`
        throw new ReplayStop('new_side_effect', `${reason} Name it in allowTools to go on.`)
      }
      this.notes.warn(`${hosted}, so it may have run again when the model was asked.`)
    }
  }

  #similar({ kind, name }: Call, pool: CommandPool): RecordedCommand | undefined {
    return pool.similar(kind, kind === 'llm' ? undefined : name)
  }

  #match(call: Call, pool: CommandPool): RecordedCommand | undefined {
    const record = pool.match(call.key, call.parent) ?? pool.firstOf(this.#rules.equivalents?.(call) ?? [])
    if (record) return record
    // A resumed run must reach the same calls as before, which a second answer from the model might not.
    if (call.kind === 'llm' && this.#mode === 'resume') return pool.similar(call.kind, call.name)
    const similar = this.#reached ? undefined : this.#similar(call, pool)
    if (similar && this.#rules.from?.around.includes(similar.id)) return undefined
    if (!similar || !this.#before.has(similar.id)) return undefined
    this.notes.warn(
      `A call of ${label(call)} before "from" had other input than recorded. It was injected all the same.`,
    )
    return similar
  }

  #decideModel(call: Call, record: RecordedCommand | undefined, pool: CommandPool): Decision {
    const { strict, fresh } = this.#rules
    if (!record?.committed || fresh) {
      if (strict) throw this.#notRecorded(call, record, pool)
      return { action: 'run', record }
    }
    const injection = toInjection(readOutcome(record.committed.json), record)
    const lost = lostIn(injection)
    if (lost) {
      const reason = `The recorded answer is not whole (${lost}).`
      if (strict) throw new ReplayStop('result_unrestorable', `${reason} A strict replay does not ask again.`)
      return { action: 'run', record, reason }
    }
    // A failure is repeated only on the way to an answer: a node that never got one is replayed to get one.
    if (injection.outcome.error !== undefined && !strict && !pool.answeredAfter(record)) {
      return { action: 'run', record, reason: 'The recorded call failed.' }
    }
    return injection
  }

  #supplied(call: Call, record?: RecordedCommand): Injection | undefined {
    const { toolResults = {} } = this.#rules
    const recorded = record?.committed && readOutcome(record.committed.json)
    const asNew = recorded && !lostIn(toInjection(recorded)) ? undefined : newCallId(call)
    const given = [record?.id, record?.toolCallId, call.toolCallId, asNew, call.name].find(
      (key) => key !== undefined && Object.hasOwn(toolResults, key),
    )
    if (given === undefined) return undefined
    this.notes.supplied.add(given)
    const outcome = { writes: recorded?.writes, said: recorded?.said, result: toolResults[given] }
    return { ...toInjection(outcome, record), supplied: true }
  }

  #decideTool(call: Call, record: RecordedCommand | undefined, pool: CommandPool): Decision {
    const { strict, toolResults, rerunTools, from } = this.#rules
    const supplied = toolResults && this.#supplied(call, record)
    if (supplied) return supplied
    if (!record?.committed) return this.#decideUnrecorded(call, record, pool)
    if (rerunTools?.includes(call.name) || (!strict && from?.around.includes(record.id))) {
      return this.#decideRerun(call, record, pool)
    }
    const injection = toInjection(readOutcome(record.committed.json), record)
    const lost = lostIn(injection)
    if (!lost) return injection
    const reason = `The recorded result of "${call.name}" cannot be restored (${lost}).`
    if (call.readOnly && !strict) return { action: 'run', record, reason }
    const advice = this.#mode === 'replay' ? ' Give its result in toolResults, or declare the tool readOnly.' : ''
    throw new ReplayStop('result_unrestorable', `${reason} It has run once and is not run again.${advice}`)
  }

  #decideRerun({ name, key, readOnly }: Call, record: RecordedCommand, pool: CommandPool): Decision {
    if (readOnly) return { action: 'run', record }
    const { allowTools, rerunTools } = this.#rules
    if (!allowTools?.includes(name)) {
      const cause = rerunTools?.includes(name) ? 'is in rerunTools' : 'makes the call that the replay starts from'
      const advice = 'Name it in allowTools too, or declare it readOnly.'
      throw new ReplayStop(
        'new_side_effect',
        `"${name}" ${cause}, and may have a side effect. It was not run. ${advice}`,
      )
    }
    const recent = this.#justRan.has(record.id) ? record : pool.matchAmong(key, this.#justRan)
    if (!recent?.committed) return { action: 'run', record }
    pool.take(recent)
    this.notes.warn(`"${name}" ran in the replay that this one waited for, and that result was injected.`)
    const injection = toInjection(readOutcome(recent.committed.json), recent)
    if (!lostIn(injection)) return injection
    throw new ReplayStop(
      'result_unrestorable',
      `"${name}" has just run, and its result cannot be restored (${lostIn(injection)}).`,
    )
  }

  #decideUnrecorded(call: Call, record: RecordedCommand | undefined, pool: CommandPool): Decision {
    const { kind, name, readOnly } = call
    if (this.#rules.strict) throw this.#notRecorded(call, record, pool)
    if (readOnly || this.#rules.allowTools?.includes(name)) return { action: 'run', record }
    const advice = this.#mode === 'replay' ? ALLOW_OR_SUPPLY : ''
    if (record) {
      const reason = `"${name}" was emitted and never committed, so it may have run already.`
      const orDeclare = advice || ' If all its side effects are commands of their own, declare it readOnly.'
      throw new ReplayStop('command_in_doubt', `${reason} It was not run again.${orDeclare}`)
    }
    if (this.#mode === 'replay') {
      const reason = `The replay reached a new call of "${name}": none with this input is recorded`
      throw new ReplayStop('new_side_effect', `${reason}, and it may have a side effect. It was not run.${advice}`)
    }
    if (this.#recording.incomplete) {
      const reason = `Some of this run's events were dropped, so "${name}" may have run already.`
      throw new ReplayStop('command_in_doubt', `${reason} It was not run.`)
    }
    if (pool.similar(kind, name)) {
      const reason = `The resumed run called "${name}" with other input than the first time`
      throw new ReplayStop('run_diverged', `${reason}, which would repeat its side effect. It was not run.`)
    }
    return { action: 'run' }
  }

  #notRecorded(call: Call, record: RecordedCommand | undefined, pool: CommandPool): ReplayStop {
    const due = this.#similar(call, pool) ?? pool.next()
    const place = `Call ${pool.taken + (record ? 0 : 1)} of node "${call.nodeId}", to ${label(call)},`
    let detail = due ? '' : ' The recording has no further call there.'
    if (record) detail = record.committed ? ' A variable has changed.' : ' The recorded call never ended.'
    else if (due && label(due) !== label(call)) detail = ` The recording has a call of ${label(due)} there.`
    return new ReplayStop('not_recorded', `${place} has no record, and a strict replay runs nothing live.${detail}`)
  }

  #attempt(nodeId: string | undefined): RecordedAttempt | undefined {
    const { runs } = recordsOf(this.#recording, nodeId)
    return runs.find((run) => run.runId === this.#runId) ?? runs.at(-1)
  }

  #pool(nodeId: string | undefined): CommandPool {
    let pool = this.#pools.get(nodeId)
    if (!pool) {
      // A nested node's attempts are the turns of a loop, and the code will make all of them again.
      const attempt = this.#attempt(nodeId)
      const runId = attempt?.nested ? undefined : attempt?.runId
      const ofAttempt = (command: RecordedCommand): boolean => !runId || !command.runId || command.runId === runId
      pool = new CommandPool(recordsOf(this.#recording, nodeId).commands.filter(ofAttempt))
      this.#pools.set(nodeId, pool)
    }
    return pool
  }
}
