import { inspect, isDeepStrictEqual } from 'node:util'
import { fingerprint } from '../../protocol/fingerprint.js'
import type { RpcInput } from '../../protocol/rpc.js'
import type { Denial, ToolRequest } from '../api/calls.js'
import type { Core } from '../api/core.js'
import { SdkError } from '../sdk-error.js'
import type { Decided } from './lease.js'

const IN_FULL = { depth: null, maxArrayLength: null, maxStringLength: null, customInspect: false, sorted: true }

export function toDenial(toolName: string, { status, reason }: Pick<Decided, 'status' | 'reason'>): Denial {
  const expired = status === 'expired'
  const cause = expired ? `The request to run ${toolName} expired` : `The user denied the request to run ${toolName}`
  const message = `${cause}, so it did not run.${reason && !expired ? ` They said: ${reason}` : ''}`
  return { denied: true, status: expired ? 'expired' : 'denied', ...(reason ? { reason } : {}), message }
}

/** What `onDenied: 'throw'` throws. A recorded denial may be in a framework's own form, without these fields. */
export function deniedError(toolName: string, denial: unknown): SdkError {
  const { status = 'denied', reason, message } = (denial ?? {}) as Partial<Denial>
  const error = new SdkError('denied', message ?? toDenial(toolName, { status }).message)
  return Object.assign(error, { status }, reason === undefined ? {} : { reason })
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
export function digestArguments(args: unknown): string {
  return fingerprint(isPlainJson(args) ? { json: args } : { text: inspect(args, IN_FULL) })
}

/** The parts of a request for confirmation that describe the call. All that a person will read is redacted. */
export function describeCall(
  core: Pick<Core, 'sanitise'>,
  { name, args, riskLevel, confirmation }: ToolRequest,
  userMessage: unknown,
): Omit<RpcInput<'confirmation-create'>, 'sessionId' | 'toolCallId'> {
  if (![undefined, 'throw', 'return'].includes(confirmation?.onDenied)) {
    throw new SdkError('invalid_options', `${name}: confirmation.onDenied must be 'throw' or 'return'.`)
  }
  const text = (value: unknown): string | undefined =>
    typeof value === 'string' ? String(core.sanitise(value)) : undefined
  return {
    toolName: name,
    arguments: core.sanitise(args) ?? {},
    digest: digestArguments(args),
    risk: riskLevel,
    userMessage: text(userMessage),
    preview: text(confirmation?.preview?.(args)),
    ttlMs: confirmation?.ttlMs,
  }
}
