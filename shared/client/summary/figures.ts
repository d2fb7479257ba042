import type { Session } from '../../model/trace/session.js'
import type { OutlineStep } from '../../protocol/routes/steps.js'
import { quote, toJson } from './answer-text.js'

export const joined = (...parts: (string | false | undefined)[]): string => parts.filter(Boolean).join(', ')

/** A cost that says when it is incomplete. Empty if there is nothing to say. */
export function costText(cost: Record<string, string> = {}, unpricedCalls = 0): string {
  const amounts = Object.entries(cost).map(
    ([currency, amount]) => `${amount} ${currency.replace(/\W/g, '').slice(0, 10)}`,
  )
  return joined(...amounts, unpricedCalls > 0 && `${unpricedCalls} calls unpriced`)
}

export function sessionLine(session: Session): string {
  const { id, status, stale, startTime, resources, agentName, agentId, replayOf, input } = session
  const agent = agentName ?? agentId
  return joined(
    `Run ${toJson(id)}: ${status}`,
    stale && 'stale',
    agent && `agent ${quote(agent, 80)}`,
    `started ${startTime}`,
    `${resources.durationMs} ms`,
    `${resources.llmCalls} model calls`,
    `${resources.toolCalls} tool calls`,
    `${resources.errors} errors`,
    `${resources.totalTokens} tokens`,
    costText(resources.cost, resources.unpricedCalls),
    replayOf && `replay of ${toJson(replayOf)}`,
    input && `input ${quote(input)}`,
  )
}

export function stepLine(step: OutlineStep): string {
  return joined(
    `${step.type} ${quote(step.name, 80)}: ${step.status}`,
    `spanId ${quote(step.spanId, 1024)}`,
    step.replayed && 'injected',
    step.durationMs !== undefined && `${step.durationMs} ms`,
    step.tokens && `${step.tokens.totalTokens} tokens`,
    costText(step.cost, step.unpricedCalls),
    step.preview && quote(step.preview),
  )
}
