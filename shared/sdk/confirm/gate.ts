import { randomUUID } from 'node:crypto'
import type { Confirmation } from '../../protocol/routes/confirmations.js'
import type { Core, CoreTask, Gate, GateRequest, GateVerdict } from '../api/core.js'
import { RESTART_MS } from '../rpc/rpc-client.js'
import { SdkError } from '../sdk-error.js'
import { RunStopped } from '../stop/run-stopped.js'
import { Lease, type Result } from './lease.js'
import { describeCall, digestArguments, toDenial } from './question.js'

/** After these another process has the run, or will have: this one must neither go on nor end the session. */
const HANDOVERS = new Set(['taken_over', 'shut_down'])

function usedBefore({ toolName, outcome }: Confirmation): SdkError {
  if (outcome === 'running') return new SdkError('taken_over', `Another process is running this call of ${toolName}.`)
  if (outcome !== 'unknown') return new SdkError('already_claimed', `This call of ${toolName} has run before.`)
  return new SdkError(
    'outcome_unknown',
    `${toolName}: outcome unknown. It may have run before, so it is not run again.`,
  )
}

/** Aborts, with an error that says why, when the task ends or the tracer shuts down. */
function whileWanted(core: Core, task: CoreTask): { signal: AbortSignal; close(): void } {
  const wanted = new AbortController()
  const check = (): void => {
    if (task.signal.aborted) wanted.abort(task.stopped ?? new SdkError('task_ended', 'The task ended first.'))
    if (core.closed.aborted) wanted.abort(new SdkError('shut_down', 'The tracer was shut down while a tool waited.'))
  }
  for (const signal of [task.signal, core.closed]) signal.addEventListener('abort', check)
  check()
  return {
    signal: wanted.signal,
    close(): void {
      for (const signal of [task.signal, core.closed]) signal.removeEventListener('abort', check)
    },
  }
}

async function pass(core: Core, { task, callKey, tool }: GateRequest): Promise<GateVerdict> {
  const holder = randomUUID()
  const call = describeCall(core, tool, task.input)
  const { signal, close } = whileWanted(core, task)
  let lease: Lease | undefined
  const settle = async (outcome?: Result): Promise<void> => lease?.release(outcome).catch(core.report)
  try {
    signal.throwIfAborted()
    const request = { ...call, sessionId: task.taskId, toolCallId: callKey, holder, app: core.app }
    const asked = await core.rpc.call('confirmation-create', request)
    if (asked.claimedAt) throw usedBefore(asked)
    lease = new Lease(core.rpc, asked.id, holder)
    // An outage does not end the wait: the question stands in Postgres for as long as it may be answered.
    const retryForMs = Date.parse(asked.expiresAt) - Date.parse(asked.timestamp) + RESTART_MS
    const decided = await lease.decision({ retryForMs, signal })
    if (decided.status !== 'approved') {
      lease.keepAlive()
      return { status: 'denied', result: toDenial(tool.name, decided), settle }
    }
    signal.throwIfAborted()
    await lease.claim()
    if (digestArguments(tool.args) !== call.digest) {
      throw new SdkError('arguments_changed', `The arguments of ${tool.name} changed while it waited for approval.`)
    }
    return { status: 'approved', settle }
  } catch (error) {
    if (error instanceof SdkError && HANDOVERS.has(error.code)) task.stop(error, { suspend: true })
    if (error instanceof SdkError && error.code === 'stopped') task.stop(new RunStopped('stopped', error.message))
    if (task.suspended) lease?.drop()
    else await settle('failed')
    throw error
  } finally {
    close()
  }
}

/**
 * The gate: a risky call waits here for its decision, and passes only with the claim on its own approval.
 * Whatever else happens, it throws and the tool does not run.
 *
 * @param guarded Tools to treat as risky whatever their options say.
 */
export function createGate(core: Core, guarded: readonly string[] = []): Gate {
  return async (request) =>
    request.risky || guarded.includes(request.tool.name) ? pass(core, request) : { status: 'ungated' }
}
