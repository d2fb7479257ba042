import { randomUUID } from 'node:crypto'
import type { Answer, ScriptedUsage } from './script.js'

/** About six words, so that a stream has several chunks and no surrogate pair is split. */
const PIECE = /(?:\s*\S+){1,6}|\s+/gu

const finishReason = (answer: Answer): string => (answer.toolCalls?.length ? 'tool_calls' : 'stop')

function toolCallsOf(answer: Answer): object[] | undefined {
  return answer.toolCalls?.map(({ name, args }, index) => ({
    index,
    id: `call_${randomUUID().slice(0, 8)}`,
    type: 'function',
    function: { name, arguments: JSON.stringify(args) },
  }))
}

function wireUsage(usage: ScriptedUsage | undefined): object | undefined {
  if (!usage) return undefined
  return {
    prompt_tokens: usage.inputTokens,
    completion_tokens: usage.outputTokens,
    total_tokens: usage.inputTokens + usage.outputTokens,
    prompt_tokens_details: { cached_tokens: usage.cacheReadTokens },
    completion_tokens_details: { reasoning_tokens: usage.reasoningTokens },
  }
}

function envelope(model: string, object: string): object {
  return { id: `chatcmpl-${randomUUID()}`, object, created: Math.floor(Date.now() / 1000), model }
}

/** An answer as the body of a chat completion. */
export function wholeCompletion(model: string, answer: Answer, usage: ScriptedUsage | undefined): object {
  const message = {
    role: 'assistant',
    content: answer.text ?? null,
    reasoning_content: answer.thinking,
    tool_calls: toolCallsOf(answer),
  }
  const choices = [{ index: 0, message, finish_reason: finishReason(answer) }]
  return { ...envelope(model, 'chat.completion'), choices, usage: wireUsage(usage) }
}

/** An answer as the chunks of a streamed chat completion. The last one has the finish reason and the usage. */
export function streamedCompletion(
  model: string,
  answer: Answer,
  usage: ScriptedUsage | undefined,
): { chunks: object[]; last: object } {
  const head = envelope(model, 'chat.completion.chunk')
  const deltas = [
    { role: 'assistant' },
    ...(answer.thinking?.match(PIECE) ?? []).map((piece) => ({ reasoning_content: piece })),
    ...(answer.text?.match(PIECE) ?? []).map((piece) => ({ content: piece })),
    ...(toolCallsOf(answer) ?? []).map((call) => ({ tool_calls: [call] })),
  ]
  return {
    chunks: deltas.map((delta) => ({ ...head, choices: [{ index: 0, delta }] })),
    last: { ...head, choices: [{ index: 0, delta: {}, finish_reason: finishReason(answer) }], usage: wireUsage(usage) },
  }
}
