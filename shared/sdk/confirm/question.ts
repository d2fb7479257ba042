import { inspect, isDeepStrictEqual } from 'node:util'
import { fingerprint } from '../../protocol/fingerprint.js'
import type { RpcInput } from '../../protocol/rpc.js'
import type { ToolRequest } from '../api/calls.js'
import type { Core } from '../api/core.js'
import type { Decided } from './lease.js'

const IN_FULL = { depth: null, maxArrayLength: null, maxStringLength: null, customInspect: false, sorted: true }

/** What a tool that was not approved gives its caller, and so the model, in place of a result. */
export interface Denial {
  denied: true
  status: 'denied' | 'expired'
  /** The reason or the reply that came with the decision. */
  reason?: string
  message: string
}

export function toDenial(toolName: string, { status, reason }: Decided): Denial {
  const expired = status === 'expired'
  const cause = expired ? `The request to run ${toolName} expired` : `The user denied the request to run ${toolName}`
  const message = `${cause}, so it did not run.${reason && !expired ? ` They said: ${reason}` : ''}`
  return { denied: true, status: expired ? 'expired' : 'denied', ...(reason ? { reason } : {}), message }
}

/** Whether a value comes back from JSON as it is. */
export function isPlainJson(value: unknown): boolean {
  try {
    return isDeepStrictEqual(JSON.parse(JSON.stringify(value)), value)
  } catch {
    return false
  }
}

/** A hash of arguments as they really are, with what redaction hides and what JSON cannot tell apart. */
export function digestOf(args: unknown): string {
  return fingerprint(isPlainJson(args) ? { json: args } : { text: inspect(args, IN_FULL) })
}

/** The parts of a request for confirmation that describe the call. All that a person will read is redacted. */
export function describeCall(
  core: Pick<Core, 'sanitise'>,
  { name, args, riskLevel, confirmation }: ToolRequest,
  userMessage: unknown,
): Omit<RpcInput<'confirmation-create'>, 'sessionId' | 'toolCallId'> {
  const text = (value: unknown): string | undefined =>
    typeof value === 'string' ? String(core.sanitise(value)) : undefined
  return {
    toolName: name,
    arguments: core.sanitise(args) ?? {},
    digest: digestOf(args),
    risk: riskLevel,
    userMessage: text(userMessage),
    preview: text(confirmation?.preview?.(args)),
    ttlMs: confirmation?.ttlMs,
  }
}
