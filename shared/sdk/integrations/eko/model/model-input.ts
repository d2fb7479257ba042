import type { Context, WorkflowAgent } from '@eko-ai/eko'
import type { Frame } from '../frame.js'
import { CLOCK_LINE, EARLIER_RESULTS, INTERVENTION } from '../hooks.js'
import type { CallOptions, PromptMessage } from './model-types.js'

/** Whether a message passes on what `chatTask` was told. */
export function isIntervention(message: PromptMessage | undefined): message is PromptMessage {
  const first = message?.role === 'user' ? message.content[0] : undefined
  return first?.type === 'text' && first.text.startsWith(INTERVENTION)
}

/** The prompt as the trace shows it. */
export function shownMessages(prompt: CallOptions['prompt']): object[] {
  return prompt.map(({ role, content }) => ({ role, content }))
}

/** What a node is told of the nodes that it depends on, directly or not. */
function ancestorResults({ workflow, chain }: Context, node: WorkflowAgent): (string | undefined)[] {
  const parents = new Map(workflow?.agents.map(({ id, dependsOn }) => [id, dependsOn]))
  const ancestors = new Set(node.dependsOn)
  for (const id of ancestors) for (const parent of parents.get(id) ?? []) ancestors.add(parent)
  ancestors.delete(node.id)
  const results = new Map(chain.agents.map(({ agent, agentResult }) => [agent.id, agentResult]))
  return [...ancestors].sort().map((id) => results.get(id) || undefined)
}

/**
 * Eko's system prompt has the time and the results of every agent that happens to have finished. Whether a parallel
 * sibling has is chance, so the ancestors' results stand for that part. A prompt that a replay gave counts whole.
 */
function comparableSystem(text: string, { run, node }: Frame): unknown {
  const timeless = text.replace(CLOCK_LINE, '')
  if (timeless === text || !run.context || !node || run.task.edits.systemPrompt !== undefined) return timeless
  return [timeless.replace(EARLIER_RESULTS, ''), ancestorResults(run.context, node)]
}

function comparableMessage(message: PromptMessage, frame: Frame): unknown {
  if (message.role === 'system') return comparableSystem(message.content, frame)
  return [message.role, message.content.map((part) => ({ ...part, toolCallId: undefined, providerOptions: undefined }))]
}

/**
 * What a replay compares to tell whether a model call is the recorded one. It leaves out call ids, which differ
 * between runs, and interventions, which come back with the recorded answer.
 */
export function comparableInput(options: CallOptions, frame: Frame): unknown {
  const { prompt, tools, toolChoice, maxOutputTokens, temperature, topP, topK, stopSequences } = options
  const messages = prompt.filter((message) => !isIntervention(message)).map((each) => comparableMessage(each, frame))
  return { messages, tools, toolChoice, maxOutputTokens, temperature, topP, topK, stopSequences }
}
