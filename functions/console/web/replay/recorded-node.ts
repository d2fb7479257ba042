import type { SessionFold } from '../../../../shared/model/trace/session-fold.js'
import { labelOf } from '../../../../shared/model/trace/span.js'
import { readTurns } from '../content/read-messages.js'

/** A node's label, or its id if it has not run. */
export function nodeLabel(fold: SessionFold, nodeId: string): string {
  const node = fold.state.spans.index.nodes.get(nodeId)
  return node ? labelOf(node) : nodeId
}

/** The system prompt and model that a node ran with, and the tools that its run called. */
export function recordedNode(
  fold: SessionFold,
  nodeId: string,
): { systemPrompt: string; model?: string; tools: string[] } {
  const { all, nodes } = fold.state.spans.index
  const call = all.find((span) => span.type === 'llm' && span.nodeId === nodeId)
  const prompts = nodes.get(nodeId)?.content?.prompts?.flatMap(({ role, text }) => readTurns(text, role)) ?? []
  const system = [...prompts, ...readTurns(call?.content?.input, 'user')].find(({ role }) => role === 'system')
  return {
    systemPrompt: system?.parts.map((part) => (part.kind === 'text' ? part.text : '')).join('') ?? '',
    model: call?.model,
    tools: [...new Set(all.flatMap((span) => (span.type === 'tool' ? (span.name ?? []) : [])))],
  }
}
