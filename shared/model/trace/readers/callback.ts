import { SESSION_STATUSES } from '../../events/event.js'
import { readPricing } from '../cost.js'
import { asId, asName, asObject, asText, type Fields } from '../fields.js'
import type { Run, Vocabulary } from '../run.js'
import type { SpanFacts, SpanRef } from '../span.js'
import { append } from '../spans.js'
import { readUsage } from '../usage.js'
import { failSession } from './fail-session.js'
import { spanRef } from './span-ref.js'

/** The node that an event belongs to: the one it names, its agent's latest, or the current iteration of a chat. */
function nodeOf(data: Fields, run: Run): string | undefined {
  const agentId = asId(data.agentId)
  return asId(data.nodeId) ?? run.agentNodes.get(agentId ?? '') ?? run.chat?.iteration ?? agentId
}

function nodeRef(data: Fields, nodeId: string | undefined): SpanRef {
  const agentId = asId(data.agentId)
  const name = asId(data.agentName ?? data.name) ?? (agentId === nodeId ? undefined : agentId)
  return spanRef('node', data, { nodeId, name })
}

function callRef(type: 'llm' | 'tool', data: Fields, run: Run): SpanRef {
  const name = type === 'tool' ? asName(data.name) : undefined
  const [callId, commandId] = [asId(data.callId), asId(data.commandId)]
  return spanRef(type, data, { nodeId: nodeOf(data, run), callId, commandId, name })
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

function notePlan(data: Fields, run: Run): void {
  run.profile.workflow = data.agentTree ?? run.profile.workflow
}

/** A plan is whole. It may or may not have been announced. */
export function completePlan(data: Fields, run: Run, facts: SpanFacts): void {
  const ref: SpanRef = spanRef('plan', data)
  const known = run.spans.index.find(ref, 'end')
  if (known) run.close(ref, facts)
  else run.record(ref, facts)
  run.lifecycle.progress('running')
}

/** The callback vocabulary, which the SDK speaks. */
export const callbackVocabulary: Vocabulary = {
  session_status({ data, time }, run) {
    run.profile.describe(data)
    const status = SESSION_STATUSES.find((known) => known === data.status)
    if (status === 'error') failSession(run, data.error)
    else if (status) run.lifecycle.report(status, time)
  },

  workflow_plan_start({ data }, run) {
    notePlan(data, run)
    run.open(spanRef('plan', data))
    run.lifecycle.progress('planning')
  },
  workflow_plan_complete({ data }, run) {
    notePlan(data, run)
    completePlan(data, run, { output: data.agentTree })
  },
  workflow_execute_start({ data }, run) {
    notePlan(data, run)
    const { plan } = run.spans.index
    if (plan ? plan.status === 'running' : data.agentTree) completePlan({}, run, { output: data.agentTree })
    run.lifecycle.progress('running')
  },
  workflow_execute_complete: ({ data }, run) => notePlan(data, run),

  agent_start({ data }, run) {
    const agentId = asId(data.agentId)
    const nodeId = asId(data.nodeId) ?? agentId
    if (agentId !== undefined && nodeId !== undefined) run.agentNodes.set(agentId, nodeId)
    run.open(nodeRef(data, nodeId), nodeFacts(data))
    run.lifecycle.progress('running')
  },
  agent_complete: ({ data }, run) => run.close(nodeRef(data, nodeOf(data, run)), nodeFacts(data)),
  agent_error: ({ data }, run) => run.close(nodeRef(data, nodeOf(data, run)), { ...nodeFacts(data), failed: true }),

  prompt_build({ data }, run) {
    const content = run.spans.contentOfNode(nodeOf(data, run))
    if (content) content.prompts = append(content.prompts, { role: asText(data.role) ?? 'user', text: data.text })
  },

  llm_request_start: ({ data }, run) => run.open(callRef('llm', data, run), modelFacts(data)),
  llm_delta({ data }, run) {
    run.stream(callRef('llm', data, run), data.kind === 'thinking' ? 'thinking' : 'text', asText(data.token) ?? '')
  },
  llm_request_complete: ({ data }, run) => run.close(callRef('llm', data, run), modelFacts(data)),
  llm_request_error: ({ data }, run) => run.close(callRef('llm', data, run), { ...modelFacts(data), failed: true }),

  tool_call_start: ({ data }, run) => run.open(callRef('tool', data, run), toolFacts(data)),
  tool_call_complete: ({ data }, run) => run.close(callRef('tool', data, run), toolFacts(data)),
  tool_call_error: ({ data }, run) => run.close(callRef('tool', data, run), { ...toolFacts(data), failed: true }),
}
