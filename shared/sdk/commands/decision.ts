import type { CommandOutcome, RecordedCommand } from '../../model/snapshot/recording.js'
import { findUnrestorable, type Unrestorable } from '../../model/snapshot/tagged.js'
import { NEW_CALL_PREFIX } from '../../protocol/jobs/replay-job.js'
import type { HostedTool } from '../api/calls.js'

/** A call that a restored task is about to make. */
export interface Call {
  nodeId?: string
  kind: string
  name: string
  key: string
  readOnly?: boolean
  hostedTools?: HostedTool[]
  toolCallId?: string
  /** The record of the command inside which it is made. */
  parent?: RecordedCommand
  /** Its arguments or its prompt, as the trace would show them. */
  input(): unknown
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

/** The key of `toolResults` for a call that has no recorded result. It is the same in every replay. */
export function newCallId({ key }: Call): string {
  return NEW_CALL_PREFIX + key
}

export function toInjection(outcome: CommandOutcome, record?: RecordedCommand): Injection {
  const inexact = findUnrestorable(outcome.result, 'result')
  for (const [key, value] of outcome.writes ?? []) findUnrestorable(value, `variables.${key}`, inexact)
  return { action: 'inject', record, outcome, inexact: findUnrestorable(outcome.said, 'conversation', inexact) }
}

/** What an injection has lost, for a message. Empty if it can be used. */
export function lostIn({ inexact }: Injection): string {
  const lost = inexact.filter(({ minor }) => !minor).slice(0, 5)
  return lost.map(({ path, reason }) => `${path}: ${reason}`).join('; ')
}
