import { readPricing } from '../cost.js'
import { asId, asName, asText, type Fields } from '../fields.js'
import type { SessionState, Vocabulary } from '../session-state.js'
import type { SpanFacts, SpanRef } from '../span.js'
import { append } from '../spans.js'
import { readUsage } from '../usage.js'
import { completePlan } from './callback.js'
import { failSession } from './fail-session.js'
import { spanRef } from './span-ref.js'

function nodeRef(data: Fields): SpanRef {
  return spanRef('node', data, { nodeId: asId(data.node_id) })
}

function toolRef(data: Fields): SpanRef {
  const [callId, commandId] = [asId(data.call_id ?? data.tool_call_id), asId(data.command_id)]
  return spanRef('tool', data, { nodeId: asId(data.node_id), name: asName(data.tool_name), callId, commandId })
}

function commandRef(data: Fields): SpanRef {
  const type = data.kind === 'tool' || data.kind === 'llm' ? data.kind : 'span'
  const name = type === 'llm' ? undefined : asName(data.tool_name ?? data.name)
  return spanRef(type, data, { nodeId: asId(data.node_id), commandId: asId(data.command_id), name })
}

function ending(data: Fields, output: unknown): SpanFacts {
  const [replayed, denied] = [data.replayed === true, data.denied === true]
  return { output, failed: Boolean(data.error), error: data.error, replayed, denied }
}

function modelFacts(data: Fields): SpanFacts {
  const [provider, model] = [asId(data.provider), asId(data.model)]
  return { provider, model, usage: readUsage(data.usage), price: readPricing(data.pricing) }
}

/** Several job events may repeat the goal. The first one stands. */
function describeJob(data: Fields, state: SessionState): void {
  state.profile.describe({ ...data, input: state.profile.input === undefined ? (data.goal ?? data.input) : undefined })
}

/** The job vocabulary of event-sourced runtimes. */
export const jobVocabulary: Vocabulary = {
  job_created({ data, position }, state) {
    describeJob(data, state)
    const { spanId } = spanRef('span', data)
    if (spanId !== undefined) state.spans.index.rootAlias = spanId
    if (position > 1) return
    state.lifecycle.progress('planning')
    state.lifecycle.pending = true
  },
  plan_generated({ data }, state) {
    describeJob({ goal: data.goal }, state)
    state.profile.workflow = data.task_graph ?? state.profile.workflow
    completePlan(data, state, { input: data.goal, output: data.task_graph })
  },

  node_started({ data }, state) {
    state.open(nodeRef(data), { input: data.input })
    state.lifecycle.progress('running')
  },
  node_finished({ data }, state) {
    state.close(nodeRef(data), { ...modelFacts(data), ...ending(data, data.payload_results) })
  },
  reasoning_emitted({ data }, state) {
    const text = asText(data.text)
    const content = state.spans.contentOfNode(asId(data.node_id))
    if (content && text) content.reasoning = append(content.reasoning, text)
  },

  command_emitted({ data }, state) {
    state.command(commandRef(data), 'start', {
      ...modelFacts(data),
      input: data.input,
      replayed: data.replayed === true,
    })
    if (state.lifecycle.pending) state.lifecycle.progress('running')
  },
  command_committed({ data }, state) {
    state.command(commandRef(data), 'end', { ...modelFacts(data), ...ending(data, data.result) })
  },

  tool_called({ data }, state) {
    state.open(toolRef(data), { input: data.input })
    state.lifecycle.progress('running')
  },
  tool_returned: ({ data }, state) => state.close(toolRef(data), { input: data.input, ...ending(data, data.output) }),

  job_completed({ data, time }, state) {
    describeJob({ goal: data.goal, output: data.output ?? data.result }, state)
    state.lifecycle.report('completed', time)
  },
  job_failed({ data }, state) {
    describeJob({ goal: data.goal }, state)
    failSession(state, data.error)
  },
  job_cancelled({ data, time }, state) {
    describeJob({ goal: data.goal }, state)
    state.lifecycle.report('aborted', time)
  },
}
