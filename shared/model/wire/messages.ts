import { asObject, asText, type Fields, objectsIn } from '../trace/fields.js'
import { hostedTool } from './hosted-tools.js'
import { type Assembler, contentText, type Delta, ledBy, type ModelApi, present, textIn } from './model-api.js'
import { readObject } from './read-object.js'

/** The fields of a block that arrive as text, each in deltas named after it. */
const TEXTS = ['text', 'thinking', 'signature']

function assemble(): Assembler {
  let message: Fields = {}
  const blocks = new Map<unknown, Fields>()
  const inputs = new Map<unknown, string>()

  function addDelta(index: unknown, { type, ...delta }: Fields): Delta[] {
    const block = blocks.get(index) ?? {}
    if (type === 'input_json_delta') inputs.set(index, (inputs.get(index) ?? '') + textIn(delta.partial_json))
    else if (type === 'citations_delta') block.citations = [...objectsIn(block.citations), delta.citation]
    else {
      const field = TEXTS.find((name) => type === `${name}_delta`)
      if (field) block[field] = textIn(block[field]) + textIn(delta[field])
      else blocks.set(index, { ...block, ...delta })
    }
    return [
      type === 'thinking_delta'
        ? { text: textIn(delta.thinking), kind: 'thinking' }
        : { text: textIn(delta.text), kind: 'text' },
    ]
  }

  return {
    add({ type, index, delta, usage, ...event }) {
      if (type === 'message_start') message = asObject(event.message) ?? {}
      else if (type === 'content_block_start') blocks.set(index, { ...asObject(event.content_block) })
      else if (type === 'content_block_delta') return addDelta(index, asObject(delta) ?? {})
      else if (type === 'message_delta') {
        // Its counts are running totals.
        message = { ...message, ...event, ...asObject(delta), usage: { ...asObject(message.usage), ...present(usage) } }
      }
      return []
    },
    body() {
      const content = [...blocks].map(([index, block]) => {
        const input = readObject(inputs.get(index) ?? '')
        return input ? { ...block, input } : block
      })
      return { ...message, content: [...objectsIn(message.content), ...content] }
    },
    get finished() {
      return Boolean(message.stop_reason)
    },
  }
}

function blockEvents(block: Fields, index: number): Fields[] {
  const empty = { ...block }
  const deltas: Fields[] = []
  for (const field of TEXTS.filter((name) => typeof block[name] === 'string')) {
    empty[field] = ''
    deltas.push({ type: `${field}_delta`, [field]: block[field] })
  }
  if (textIn(block.type).endsWith('tool_use')) {
    empty.input = {}
    deltas.push({ type: 'input_json_delta', partial_json: JSON.stringify(block.input ?? {}) })
  }
  return [
    { type: 'content_block_start', index, content_block: empty },
    ...deltas.map((delta) => ({ type: 'content_block_delta', index, delta })),
    { type: 'content_block_stop', index },
  ]
}

/** Anthropic's Messages API. */
export const messages: ModelApi = {
  name: 'messages',
  vendor: 'anthropic',
  path: '/messages',
  echoes: [],
  lastEvents: ['message_stop'],
  readRequest: ({ system, messages: list, ...settings }) =>
    Array.isArray(list) && asText(settings.model) ? { messages: ledBy(system, list), settings } : undefined,
  hostedTools: ({ tools, mcp_servers }) =>
    [...objectsIn(tools).filter(({ type }) => type !== 'mcp_toolset'), ...objectsIn(mcp_servers)].flatMap(
      ({ type, name }) => hostedTool(textIn(type), asText(name)) ?? [],
    ),
  withSystemPrompt: (request, system) => ({ ...request, system }),
  readAnswer(body) {
    const content = objectsIn(body.content)
    const text = contentText(content)
    const usage = asObject(body.usage)
    return {
      text,
      output: content.every(({ type }) => type === 'text') ? text : { role: 'assistant', content },
      // The input of a stream that was cut short is known from its start, and its output is not.
      usage: usage && body.stop_reason === null ? { ...usage, output_tokens: null } : usage,
      model: asText(body.model),
      finishReason: asText(body.stop_reason),
    }
  },
  assemble,
  toEvents(body) {
    const { stop_reason, stop_sequence, stop_details, container, usage } = body
    const message = { ...body, content: [], stop_reason: null, stop_sequence: null }
    const delta = { stop_reason, stop_sequence, stop_details, container }
    return {
      content: [{ type: 'message_start', message }, ...objectsIn(body.content).flatMap(blockEvents)],
      end: [{ type: 'message_delta', delta, usage }, { type: 'message_stop' }],
    }
  },
}
