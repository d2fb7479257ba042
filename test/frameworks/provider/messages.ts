import { type Loose, newId, type ProviderAnswer, type ProviderApi, pieces, typedFrame } from './reply.js'

function messagesOf({ role, content }: Loose) {
  if (typeof content === 'string') return [{ role, content }]
  const results = content.filter((block: Loose) => block.type === 'tool_result')
  const tools = results.map((block: Loose) => ({ role: 'tool', content: block.content }))
  return results.length < content.length ? [...tools, { role, content }] : tools
}

function blocksOf({ thinking, webSearch, text, toolCalls = [] }: ProviderAnswer): Loose[] {
  const id = newId('srvtoolu')
  return [
    thinking && { type: 'thinking', thinking, signature: newId('sig') },
    webSearch && { type: 'server_tool_use', id, name: 'web_search', input: { query: webSearch } },
    webSearch && { type: 'web_search_tool_result', tool_use_id: id, content: [] },
    text !== undefined && { type: 'text', text },
    ...toolCalls.map(({ name, args }) => ({ type: 'tool_use', id: newId('toolu'), name, input: args })),
  ].filter(Boolean)
}

function streamed(block: Loose): [empty: object, deltas: object[]] {
  if (block.type === 'text') return [{ text: '' }, pieces(block.text).map((text) => ({ type: 'text_delta', text }))]
  if (block.type === 'thinking') {
    const deltas = pieces(block.thinking).map((thinking) => ({ type: 'thinking_delta', thinking }))
    return [{ thinking: '', signature: '' }, [...deltas, { type: 'signature_delta', signature: block.signature }]]
  }
  if (!block.input) return [{}, []]
  const json = JSON.stringify(block.input)
  const parts = ['', json.slice(0, 4), json.slice(4)]
  return [{ input: {} }, parts.map((partial_json) => ({ type: 'input_json_delta', partial_json }))]
}

function blockEvents(block: Loose, index: number) {
  const [empty, deltas] = streamed(block)
  return [
    { type: 'content_block_start', index, content_block: { ...block, ...empty } },
    ...deltas.map((delta) => ({ type: 'content_block_delta', index, delta })),
    { type: 'content_block_stop', index },
  ]
}

export const messages: ProviderApi = {
  name: 'messages',
  messages: (body) => [
    ...(body.system ? [{ role: 'system', content: body.system }] : []),
    ...body.messages.flatMap(messagesOf),
  ],
  answer(body, answer, counts = { inputTokens: 0, outputTokens: 0 }) {
    const { cacheReadTokens: read = 0, cacheWriteTokens: written = 0, cacheWrite1hTokens: hour = 0 } = counts
    const usage = {
      input_tokens: counts.inputTokens - read - written,
      cache_read_input_tokens: read,
      cache_creation_input_tokens: written,
      cache_creation: { ephemeral_5m_input_tokens: written - hour, ephemeral_1h_input_tokens: hour },
      service_tier: answer.serviceTier ?? 'standard',
    }
    const output = {
      output_tokens: counts.outputTokens,
      ...(counts.reasoningTokens ? { output_tokens_details: { thinking_tokens: counts.reasoningTokens } } : {}),
    }
    const head = { id: newId('msg'), type: 'message', role: 'assistant', model: body.model }
    const stop = { stop_reason: answer.toolCalls?.length ? 'tool_use' : 'end_turn', stop_sequence: null }
    const content = blocksOf(answer)
    const message = {
      ...head,
      content: [],
      stop_reason: null,
      stop_sequence: null,
      usage: { ...usage, output_tokens: 1 },
    }
    const end = answer.streamError
      ? [{ type: 'error', error: { type: 'overloaded_error', message: answer.streamError } }]
      : [{ type: 'message_delta', delta: stop, usage: output }, { type: 'message_stop' }]
    return {
      whole: { ...head, content, ...stop, usage: { ...usage, ...output } },
      frames: [{ type: 'message_start', message }, { type: 'ping' }, ...content.flatMap(blockEvents)].map(typedFrame),
      end: end.map(typedFrame),
    }
  },
}
