import { randomUUID } from 'node:crypto'
import { chatEvents } from '../../protocol/chat-events.js'
import type { OpenedTurn, Parked } from '../../protocol/routes/chat-turns.js'
import type { Confirmation } from '../../protocol/routes/confirmations.js'
import { isRisky } from '../commands/pass-gate.js'
import { Lease } from '../confirm/lease.js'
import { describeCall, isPlainJson, toDenial } from '../confirm/question.js'
import { toToolRequest } from '../integrations/ai/trace-tools.js'
import { RESTART_MS } from '../rpc/rpc-client.js'
import { SdkError } from '../sdk-error.js'
import { prepare, type ReadyCall, refuseCall, runTool } from './run-tool.js'
import type { AskedCall, ToolOutput } from './transcript.js'
import type { Turn } from './turn.js'

/** A turn's question to the user, and where the turn goes on from. */
export interface Question {
  confirmation: Confirmation
  parked: Parked
}

export async function mustAsk(turn: Turn, { call: { toolCallId }, tool, args }: ReadyCall): Promise<boolean> {
  if (turn.options.skipConfirmation) return false
  if (isRisky(tool)) return true
  if (typeof tool.needsApproval !== 'function') return Boolean(tool.needsApproval)
  return tool.needsApproval(args as never, { toolCallId, messages: turn.transcript.messages })
}

/** Asks about the first unanswered call. */
export async function ask(turn: Turn, { call, tool, args }: ReadyCall): Promise<Question> {
  const { task, transcript, agent, signal } = turn
  const { toolCallId, toolName } = call
  turn.emit(chatEvents.confirmationCheck({ description: `${toolName} needs the user's confirmation.` }))
  // The server writes the next event, and it must come after these.
  await task.acknowledged()
  const described = describeCall(agent.core, toToolRequest(toolName, tool, args, toolCallId), transcript.request)
  const request = { ...described, sessionId: task.taskId, toolCallId }
  const confirmation = await agent.core.rpc.call('confirmation-create', request, {
    retryForMs: RESTART_MS,
    signal,
  })
  // What the schema filled in was previewed too, so it is kept rather than worked out again.
  if (isPlainJson(args)) Object.assign(call, { input: args, parsed: true })
  const calls = transcript.unanswered.map(({ toolCallId, toolName, input, parsed }) => {
    return { toolCallId, toolName, json: JSON.stringify(input) ?? '{}', parsed }
  })
  return { confirmation, parked: { version: 1, confirmationId: confirmation.id, iteration: turn.iteration, calls } }
}

function ranBefore({ toolName, outcome }: Confirmation): ToolOutput {
  const known = outcome === 'succeeded' || outcome === 'failed'
  const fate = known ? `it ${outcome}, and its result was lost` : 'outcome unknown, it may or may not have run'
  return {
    type: 'error-text',
    value: `${toolName} was started by a process that is gone: ${fate}. It was not run again.`,
  }
}

async function runApproved(turn: Turn, confirmation: Confirmation, call: AskedCall): Promise<ToolOutput> {
  if (confirmation.claimedAt) return ranBefore(confirmation)
  const ready = await prepare(turn, call)
  if ('error' in ready) return refuseCall(turn, call, ready.error)
  const lease = new Lease(turn.agent.core.rpc, confirmation.id, randomUUID())
  await turn.task.acknowledged()
  turn.signal.throwIfAborted()
  try {
    await lease.claim()
  } catch (error) {
    if (error instanceof SdkError && error.code === 'already_claimed') return ranBefore(confirmation)
    throw error
  }
  const { success, output } = await runTool(turn, ready, { confirmed: true })
  await lease.release(success ? 'succeeded' : 'failed').catch(turn.agent.core.report)
  return output
}

/** Puts the call in the trace as denied. These are no chat events: to a listener, the tool never started. */
function recordDenial({ task }: Turn, confirmation: Confirmation, { toolName, toolCallId }: AskedCall): ToolOutput {
  const denial = toDenial(toolName, confirmation)
  const call = { name: toolName, callId: toolCallId, denied: true, declined: true }
  task.emit('tool', { ...call, phase: 'start', args: confirmation.arguments })
  task.emit('tool', { ...call, phase: 'complete', result: denial })
  return { type: 'text', value: denial.message }
}

/**
 * Acts on the decision about the call that the conversation was waiting on. The stored decision counts,
 * whatever the tool's options say by now. Gives the question back if it is still open.
 */
export async function followDecision(turn: Turn, waiting: OpenedTurn['waiting']): Promise<Question | undefined> {
  const { transcript } = turn
  const [call] = transcript.unanswered
  const description = waiting
    ? `The call of ${call?.toolName} is ${waiting.confirmation.status}.`
    : 'No call is waiting.'
  turn.emit(chatEvents.confirmationCheck({ description }))
  if (!waiting || !call) return undefined
  const { confirmation } = waiting
  if (confirmation.status === 'pending') return waiting
  if (confirmation.status === 'approved') {
    transcript.answer(await runApproved(turn, confirmation, call))
    if (transcript.overtaken) transcript.skipRest('the user has sent a new message.')
  } else {
    transcript.answer(recordDenial(turn, confirmation, call))
    transcript.skipRest('a call before it was not approved.')
  }
  return undefined
}
