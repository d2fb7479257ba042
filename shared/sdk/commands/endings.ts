import { readable, revive } from '../../model/snapshot/tagged.js'
import { describeError } from '../serialise/describe-error.js'
import { serialise } from '../serialise/serialise.js'
import { type Command, type Ending, fromRecord, outcomeText } from './command.js'
import { inCommitOrder } from './commit-order.js'
import { inFrame } from './context.js'
import type { Injection } from './decision.js'

/** Past either of these, an injected call waits until Tracewire has its events. */
const MAX_PENDING = 100
const LARGE_OUTCOME = 64 * 1024

/** Of an error, a replay needs what code branches on, such as `status`. Its objects may hold whole requests. */
function errorToRecord(error: unknown): unknown {
  if (!(error instanceof Error)) return error ?? null
  const fields = Object.entries(Object.getOwnPropertyDescriptors(error))
    .filter(([key, { value }]) => key !== 'stack' && ['string', 'number', 'boolean'].includes(typeof value))
    .map(([key, { value }]) => [key, value])
  const { name, message } = describeError(error)
  return Object.assign(new Error(message), Object.fromEntries(fields), { name })
}

function changesOf({ log, scope }: Command): string {
  return log ? scope.task.state.changes(log) : ''
}

/** @param more Further fields of the outcome's JSON. */
export function succeeded(command: Command, value: unknown, marks?: Ending['marks'], more = ''): Ending {
  const { channel, wiring } = command.scope.task
  if (!channel.recording) return {}
  const result = value === undefined ? undefined : serialise(value, wiring.redactor, 'result')
  const rest = changesOf(command) + more
  return { result, outcome: rest === '' ? undefined : outcomeText(result, rest), marks }
}

export function failed(command: Command, error: unknown): Ending {
  const { redactor, settings } = command.scope.task.wiring
  const recorded = serialise(errorToRecord(error), redactor).exact
  return {
    error: describeError(error, settings.development),
    outcome: outcomeText(undefined, `,"error":${recorded}${changesOf(command)}`),
  }
}

/**
 * Answers a call from its record: sends it as `replayed`, makes its writes, and returns or throws what it did.
 *
 * @param sendSpan Sends the events of the call's span.
 */
export function inject(command: Command, injection: Injection, sendSpan: (ending: Ending) => void): Promise<unknown> {
  const { scope } = command
  const { outcome, inexact, supplied, record } = injection
  const announce = async (): Promise<void> => {
    if (scope.task.mode === 'resume') return
    const denied = supplied ? undefined : record?.denied
    const marks = { replayed: true, supplied, denied, inexact: inexact.length > 0 ? inexact.slice(0, 20) : undefined }
    const error = outcome.error === undefined ? undefined : describeError(readable(outcome.error))
    const ending: Ending = supplied
      ? succeeded(command, outcome.result, marks, recordedChanges(injection))
      : { result: fromRecord(outcome.result), error, outcome: JSON.stringify(outcome), marks }
    command.emit({ replayed: true })
    sendSpan(ending)
    command.commit(ending)
    // Nothing has happened that must be on record first. The wait only keeps a long loop from filling the buffer.
    const large = (ending.outcome?.length ?? 0) > LARGE_OUTCOME
    const { outbox } = scope.task.wiring
    if (large || outbox.counts.pending > MAX_PENDING || !outbox.hasRoom(false)) {
      await command.acknowledged('was not injected.')
    }
  }
  return inCommitOrder(scope.task, record?.committed?.order ?? -1, announce, () => {
    inFrame(scope, command.parent, () => scope.task.state.apply(outcome))
    if (outcome.error !== undefined) throw revive(outcome.error)
    return supplied ? structuredClone(outcome.result) : revive(outcome.result)
  })
}

function recordedChanges({ outcome: { writes, said } }: Injection): string {
  const fields = JSON.stringify({ writes, said }).slice(1, -1)
  return fields && `,${fields}`
}
