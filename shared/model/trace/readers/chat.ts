import { asAmount, asId, asName, asObject, asText, type Fields } from '../fields.js'
import type { LogEntry } from '../log-entry.js'
import type { SessionState, Vocabulary } from '../session-state.js'
import type { SpanRef } from '../span.js'
import { append } from '../spans.js'
import { spanRef } from './span-ref.js'

function chatOf(state: SessionState): NonNullable<SessionState['chat']> {
  state.chat ??= {}
  return state.chat
}

function iterationRef(data: Fields, state: SessionState): SpanRef {
  const iteration = asId(data.iteration)
  const nodeId = iteration === undefined ? (chatOf(state).iteration ?? 'iteration-1') : `iteration-${iteration}`
  return spanRef('node', data, { nodeId, name: `Iteration ${iteration ?? 1}` })
}

function toolRef(data: Fields, state: SessionState): SpanRef {
  const nodeId = asId(data.nodeId) ?? chatOf(state).iteration
  const [callId, commandId] = [asId(data.toolCallId), asId(data.commandId)]
  return spanRef('tool', data, { nodeId, callId, commandId, name: asName(data.toolName) })
}

/** When a span began, going by the duration that its end reports. Used only if its start never arrives. */
function impliedStart({ data, time }: LogEntry): number | undefined {
  const duration = asAmount(data.duration)
  return duration === undefined ? undefined : time - duration
}

function noteReasoning(text: unknown, state: SessionState): void {
  const content = state.spans.contentOfNode(chatOf(state).iteration)
  if (content && typeof text === 'string') content.reasoning = append(content.reasoning, text)
}

/** The chat vocabulary: one turn of a tool-calling loop. Each iteration is a node. */
export const chatVocabulary: Vocabulary = {
  processing_started({ data, time }, state) {
    chatOf(state)
    // A turn that resumes after a confirmation starts again, with the user's reply as its message.
    state.profile.describe({
      ...data,
      input: state.profile.input === undefined ? (data.input ?? data.message) : undefined,
    })
    state.lifecycle.report('running', time)
  },

  iteration_started({ data }, state) {
    const ref = iterationRef(data, state)
    chatOf(state).iteration = ref.nodeId
    state.open(ref)
  },
  iteration_completed: (entry, state) =>
    state.close(iterationRef(entry.data, state), { startTime: impliedStart(entry) }),
  decision: ({ data }, state) => noteReasoning(data.reason, state),

  tool_call_started: ({ data }, state) => state.open(toolRef(data, state), { input: data.arguments }),
  tool_call_completed(entry, state) {
    const { data } = entry
    const ending = { failed: data.success === false, error: data.error, replayed: data.replayed === true }
    state.close(toolRef(data, state), { ...ending, output: data.result, startTime: impliedStart(entry) })
  },
  tool_error: ({ data }, state) => state.close(toolRef(data, state), { failed: true, error: data.error }),

  content_chunk({ data, time }, state) {
    const { root, nodes } = state.spans.index
    const iteration = nodes.get(chatOf(state).iteration ?? '')
    root.firstTokenTime ??= time
    for (const span of iteration ? [iteration, root] : [root]) {
      const content = state.spans.contentOf(span)
      if (content) content.text = (content.text ?? '') + (asText(data.content) ?? '')
    }
  },

  completed({ data, time }, state) {
    const answer = asObject(data.answer)
    state.profile.describe({ output: answer?.message ?? data.output })
    // A turn that ends by asking for a confirmation is still waiting for it.
    if (answer?.type !== 'confirm' && !state.lifecycle.awaitsConfirmation) state.lifecycle.report('completed', time)
  },
  max_iterations({ data, time }, state) {
    chatOf(state).cutShort = true
    state.profile.describe({ output: data.partialContent })
    state.lifecycle.report('completed', time)
  },
  cancelled({ data, time }, state) {
    state.profile.describe({ output: data.partialContent })
    state.lifecycle.report('aborted', time)
  },
}
