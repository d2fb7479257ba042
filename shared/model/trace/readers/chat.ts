import { asAmount, asId, asName, asObject, asText, type Fields } from '../fields.js'
import type { Run, Vocabulary } from '../run.js'
import type { SpanRef } from '../span.js'
import { append } from '../spans.js'
import type { Step } from '../step.js'
import { spanRef } from './span-ref.js'

function chatOf(run: Run): NonNullable<Run['chat']> {
  run.chat ??= {}
  return run.chat
}

function iterationRef(data: Fields, run: Run): SpanRef {
  const iteration = asId(data.iteration)
  const nodeId = iteration === undefined ? (chatOf(run).iteration ?? 'iteration-1') : `iteration-${iteration}`
  return spanRef('node', data, { nodeId, name: `Iteration ${iteration ?? 1}` })
}

function toolRef(data: Fields, run: Run): SpanRef {
  const nodeId = asId(data.nodeId) ?? chatOf(run).iteration
  const [callId, commandId] = [asId(data.toolCallId), asId(data.commandId)]
  return spanRef('tool', data, { nodeId, callId, commandId, name: asName(data.toolName) })
}

/** When a span began, going by the duration that its end reports. Used only if its start never arrives. */
function impliedStart({ data, time }: Step): number | undefined {
  const duration = asAmount(data.duration)
  return duration === undefined ? undefined : time - duration
}

function noteReasoning(text: unknown, run: Run): void {
  const content = run.spans.contentOfNode(chatOf(run).iteration)
  if (content && typeof text === 'string') content.reasoning = append(content.reasoning, text)
}

/** The chat vocabulary: one turn of a tool-calling loop. Each iteration is a node. */
export const chatVocabulary: Vocabulary = {
  processing_started({ data, time }, run) {
    chatOf(run)
    // A turn that resumes after a confirmation starts again, with the user's reply as its message.
    run.profile.describe({ ...data, input: run.profile.input === undefined ? (data.input ?? data.message) : undefined })
    run.lifecycle.report('running', time)
  },

  iteration_started({ data }, run) {
    const ref = iterationRef(data, run)
    chatOf(run).iteration = ref.nodeId
    run.open(ref)
  },
  iteration_completed: (step, run) => run.close(iterationRef(step.data, run), { startTime: impliedStart(step) }),
  decision: ({ data }, run) => noteReasoning(data.reason, run),

  tool_call_started: ({ data }, run) => run.open(toolRef(data, run), { input: data.arguments }),
  tool_call_completed(step, run) {
    const { data } = step
    const ending = { failed: data.success === false, error: data.error, replayed: data.replayed === true }
    run.close(toolRef(data, run), { ...ending, output: data.result, startTime: impliedStart(step) })
  },
  tool_error: ({ data }, run) => run.close(toolRef(data, run), { failed: true, error: data.error }),

  content_chunk({ data, time }, run) {
    const { root, nodes } = run.spans.index
    const iteration = nodes.get(chatOf(run).iteration ?? '')
    root.firstTokenTime ??= time
    for (const span of iteration ? [iteration, root] : [root]) {
      const content = run.spans.contentOf(span)
      if (content) content.text = (content.text ?? '') + (asText(data.content) ?? '')
    }
  },

  completed({ data, time }, run) {
    const answer = asObject(data.answer)
    run.profile.describe({ output: answer?.message ?? data.output })
    // A turn that ends by asking for a confirmation is still waiting for it.
    if (answer?.type !== 'confirm' && !run.lifecycle.awaitsConfirmation) run.lifecycle.report('completed', time)
  },
  max_iterations({ data, time }, run) {
    chatOf(run).cutShort = true
    run.profile.describe({ output: data.partialContent })
    run.lifecycle.report('completed', time)
  },
  cancelled({ data, time }, run) {
    run.profile.describe({ output: data.partialContent })
    run.lifecycle.report('aborted', time)
  },
}
