import { type Loose, newId, type ProviderAnswer, type ProviderApi, pieces, typedFrame } from './reply.js'

function messageOf(item: Loose) {
  if (item.type === 'function_call_output') return { role: 'tool', content: item.output }
  return item.role ? { role: item.role, content: item.content } : { role: 'assistant', content: '' }
}

function outputOf({ thinking, webSearch, text, toolCalls = [] }: ProviderAnswer): Loose[] {
  const status = 'completed'
  const content = [{ type: 'output_text', text, annotations: [] }]
  return [
    thinking && { type: 'reasoning', id: newId('rs'), summary: [{ type: 'summary_text', text: thinking }] },
    webSearch && { type: 'web_search_call', id: newId('ws'), status, action: { type: 'search', query: webSearch } },
    text !== undefined && { type: 'message', id: newId('msg'), role: 'assistant', status, content },
    ...toolCalls.map(({ name, args }) => ({
      type: 'function_call',
      id: newId('fc'),
      call_id: newId('call'),
      name,
      arguments: JSON.stringify(args),
      status,
    })),
  ].filter(Boolean)
}

function itemEvents(item: Loose, output_index: number) {
  const event = (type: string, fields: object) => ({ type: `response.${type}`, output_index, ...fields })
  const inner = (type: string, fields: object) => event(type, { item_id: item.id, ...fields })
  const around = (empty: object, events: object[]) => [
    event('output_item.added', { item: { ...item, ...empty } }),
    ...events,
    event('output_item.done', { item }),
  ]
  if (item.type === 'function_call') {
    return around({ arguments: '', status: 'in_progress' }, [
      inner('function_call_arguments.delta', { delta: item.arguments }),
      inner('function_call_arguments.done', { name: item.name, arguments: item.arguments }),
    ])
  }
  const partEvents = (part: Loose, partName: string, textName: string, at: object) => [
    inner(`${partName}.added`, { ...at, part: { ...part, text: '' } }),
    ...pieces(part.text).map((delta) => inner(`${textName}.delta`, { ...at, delta })),
    inner(`${textName}.done`, { ...at, text: part.text }),
    inner(`${partName}.done`, { ...at, part }),
  ]
  if (item.type === 'reasoning') {
    const events = partEvents(item.summary[0], 'reasoning_summary_part', 'reasoning_summary_text', { summary_index: 0 })
    return around({ summary: [] }, events)
  }
  if (item.type !== 'message') return around({ status: 'in_progress' }, [])
  const events = partEvents(item.content[0], 'content_part', 'output_text', { content_index: 0 })
  return around({ content: [], status: 'in_progress' }, events)
}

export const responses: ProviderApi = {
  name: 'responses',
  messages({ instructions, input }) {
    const items = typeof input === 'string' ? [{ role: 'user', content: input }] : input.map(messageOf)
    const messages = instructions ? [{ role: 'system', content: instructions }] : []
    for (const item of items) {
      const last = messages.at(-1)
      if (item.role === 'assistant' && last?.role === 'assistant') last.content ||= item.content
      else messages.push(item)
    }
    return messages
  },
  answer(body, answer, usage) {
    const output = outputOf(answer)
    const whole = {
      id: newId('resp'),
      object: 'response',
      created_at: Math.floor(Date.now() / 1000),
      model: body.model,
      instructions: body.instructions ?? null,
      tools: body.tools ?? [],
      status: 'completed',
      error: null,
      incomplete_details: null,
      service_tier: answer.serviceTier,
      output,
      usage: usage && {
        input_tokens: usage.inputTokens,
        input_tokens_details: { cached_tokens: usage.cacheReadTokens ?? 0, cache_write_tokens: usage.cacheWriteTokens },
        output_tokens: usage.outputTokens,
        output_tokens_details: { reasoning_tokens: usage.reasoningTokens ?? 0 },
        total_tokens: usage.inputTokens + usage.outputTokens,
      },
    }
    const error = { code: 'server_error', message: answer.streamError }
    const frames = [
      { type: 'response.created', response: { ...whole, status: 'in_progress', output: [], usage: null } },
      ...output.flatMap(itemEvents),
      answer.streamError ? { type: 'error', ...error, error } : { type: 'response.completed', response: whole },
    ].map((event: Loose, sequence_number) => typedFrame({ ...event, sequence_number }))
    return { whole, frames: frames.slice(0, -1), end: frames.slice(-1) }
  },
}
