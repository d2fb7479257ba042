import { SESSION_STATUSES } from '../../events/event.js'
import { readPricing } from '../cost.js'
import { asId, asName, asObject, asText, type Fields } from '../fields.js'
import type { SessionState, Vocabulary } from '../session-state.js'
import type { SpanFacts, SpanRef } from '../span.js'
import { append } from '../spans.js'
import { readUsage } from '../usage.js'
import { failSession } from './fail-session.js'
import { spanRef } from './span-ref.js'

/** The node that an event belongs to: the one it names, its agent's latest, or the current iteration of a chat. */
function nodeOf(data: Fields, state: SessionState): string | undefined {
  const agentId = asId(data.agentId)
  return asId(data.nodeId) ?? state.agentNodes.get(agentId ?? '') ?? state.chat?.iteration ?? agentId
}

function nodeRef(data: Fields, nodeId: string | undefined): SpanRef {
  const agentId = asId(data.agentId)
  const name = asId(data.agentName ?? data.name) ?? (agentId === nodeId ? undefined : agentId)
  return spanRef('node', data, { nodeId, name })
}

function callRef(type: 'llm' | 'tool', data: Fields, state: SessionState): SpanRef {
  const name = type === 'tool' ? asName(data.name) : undefined
  const [callId, commandId] = [asId(data.callId), asId(data.commandId)]
  return spanRef(type, data, { nodeId: nodeOf(data, state), callId, commandId, name })
}

function modelFacts(data: Fields): SpanFacts {
  return {
    provider: asId(data.provider),
    model: asId(data.model),
    usage: readUsage(data.usage),
    price: readPricing(data.pricing),
    replayed: data.replayed === true,
    input: data.messages,
    output: data.output,
    error: data.error,
  }
}

function toolFacts(data: Fields): SpanFacts {
  return {
    mcpServer: asId(asObject(data.mcp)?.serverName),
    replayed: data.replayed === true,
    denied: data.denied === true,
    declined: data.declined === true,
    input: data.args,
    output: data.result,
    error: data.error,
    details: { description: data.description, presetParams: data.presetParams, mcp: data.mcp },
  }
}

function nodeFacts(data: Fields): SpanFacts {
  const { provider, model, usage, price, replayed, error } = modelFacts(data)
  return { provider, model, usage, price, replayed, error, input: data.input ?? data.task, output: data.result }
}

function notePlan(data: Fields, state: SessionState): void {
  state.profile.workflow = data.agentTree ?? state.profile.workflow
}

/** A plan is whole. It may or may not have been announced. */
export function completePlan(data: Fields, state: SessionState, facts: SpanFacts): void {
  const ref: SpanRef = spanRef('plan', data)
  const known = state.spans.index.find(ref, 'end')
  if (known) state.close(ref, facts)
  else state.record(ref, facts)
  state.lifecycle.progress('running')
}

/** The callback vocabulary, which the SDK speaks. */
export const callbackVocabulary: Vocabulary = {
  session_status({ data, time }, state) {
    state.profile.describe(data)
    const status = SESSION_STATUSES.find((known) => known === data.status)
    if (status === 'error') failSession(state, data.error)
    else if (status) state.lifecycle.report(status, time)
    state.lifecycle.stops.readStatus(data, state.lifecycle.status)
  },

  workflow_plan_start({ data }, state) {
    notePlan(data, state)
    state.open(spanRef('plan', data))
    state.lifecycle.progress('planning')
  },
  workflow_plan_complete({ data }, state) {
    notePlan(data, state)
    completePlan(data, state, { output: data.agentTree })
  },
  workflow_execute_start({ data }, state) {
    notePlan(data, state)
    const { plan } = state.spans.index
    if (plan ? plan.status === 'running' : data.agentTree) completePlan({}, state, { output: data.agentTree })
    state.lifecycle.progress('running')
  },
  workflow_execute_complete: ({ data }, state) => notePlan(data, state),

  agent_start({ data }, state) {
    const agentId = asId(data.agentId)
    const nodeId = asId(data.nodeId) ?? agentId
    if (agentId !== undefined && nodeId !== undefined) state.agentNodes.set(agentId, nodeId)
    state.open(nodeRef(data, nodeId), nodeFacts(data))
    state.lifecycle.progress('running')
  },
  agent_complete: ({ data }, state) => state.close(nodeRef(data, nodeOf(data, state)), nodeFacts(data)),
  agent_error: ({ data }, state) =>
    state.close(nodeRef(data, nodeOf(data, state)), { ...nodeFacts(data), failed: true }),

  prompt_build({ data }, state) {
    const content = state.spans.contentOfNode(nodeOf(data, state))
    if (content) content.prompts = append(content.prompts, { role: asText(data.role) ?? 'user', text: data.text })
  },

  llm_request_start: ({ data }, state) => state.open(callRef('llm', data, state), modelFacts(data)),
  llm_delta({ data }, state) {
    state.stream(callRef('llm', data, state), data.kind === 'thinking' ? 'thinking' : 'text', asText(data.token) ?? '')
  },
  llm_request_complete: ({ data }, state) => state.close(callRef('llm', data, state), modelFacts(data)),
  llm_request_error: ({ data }, state) =>
    state.close(callRef('llm', data, state), { ...modelFacts(data), failed: true }),

  tool_call_start: ({ data }, state) => state.open(callRef('tool', data, state), toolFacts(data)),
  tool_call_complete: ({ data }, state) => state.close(callRef('tool', data, state), toolFacts(data)),
  tool_call_error: ({ data }, state) => state.close(callRef('tool', data, state), { ...toolFacts(data), failed: true }),
}
