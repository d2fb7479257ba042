import { asObject, asText, type Fields, objectsIn } from '../trace/fields.js'
import { type Hosted, hostedTool, hostedUsage } from './hosted-tools.js'
import {
  type Assembler,
  contentText,
  isSystemMessage,
  ledBy,
  type ModelApi,
  textIn,
  usageWithTier,
} from './model-api.js'

const LAST_EVENTS = ['response.completed', 'response.incomplete', 'response.failed']
/** By the type of a part: the name of its events, and the field with its text. */
const PARTS = new Map([
  ['output_text', ['output_text', 'text']],
  ['refusal', ['refusal', 'refusal']],
  ['reasoning_text', ['reasoning_text', 'text']],
  ['summary_text', ['reasoning_summary_text', 'text']],
])
/** The same, by the type of a tool call. */
const CALLS = new Map([
  ['function_call', ['function_call_arguments', 'arguments']],
  ['custom_tool_call', ['custom_tool_call_input', 'input']],
])

const itemsOf = (input: unknown): unknown[] =>
  typeof input === 'string' ? [{ role: 'user', content: input }] : Array.isArray(input) ? input : []

function assemble(): Assembler {
  let response: Fields = {}
  let finished = false
  const items = new Map<unknown, Fields>()
  /** Of the messages that are not done. */
  const texts = new Map<unknown, string>()
  const soFar = ([index, item]: [unknown, Fields]): Fields =>
    texts.has(index) ? { ...item, content: [{ type: 'output_text', text: texts.get(index), annotations: [] }] } : item
  return {
    add(event) {
      const [type, text, index] = [textIn(event.type), textIn(event.delta), event.output_index]
      const item = asObject(event.item)
      response = asObject(event.response) ?? response
      finished ||= LAST_EVENTS.includes(type)
      if (item) {
        items.set(index, item)
        texts.delete(index)
      }
      if (type === 'response.output_text.delta') texts.set(index, (texts.get(index) ?? '') + text)
      if (!type.endsWith('.delta')) return []
      if (type.startsWith('response.reasoning')) return [{ text, kind: 'thinking' }]
      return [{ text: /^response\.(output_text|refusal)/.test(type) ? text : '', kind: 'text' }]
    },
    body: () => (objectsIn(response.output).length > 0 ? response : { ...response, output: [...items].map(soFar) }),
    get finished() {
      return finished
    },
  }
}

function itemEvents(item: Fields, output_index: number): Fields[] {
  const at = { item_id: item.id, output_index }
  const textEvents = (source: Fields, [name, field = '']: string[], place: Fields): Fields[] => [
    { type: `response.${name}.delta`, ...place, delta: source[field] },
    { type: `response.${name}.done`, ...place, name: source.name, [field]: source[field] },
  ]
  const partEvents = (list: string, name: string): Fields[] =>
    objectsIn(item[list]).flatMap((part, index) => {
      const place = { ...at, [`${list}_index`]: index }
      const text = PARTS.get(textIn(part.type))
      return [
        { type: `response.${name}.added`, ...place, part: text ? { ...part, [text[1] ?? '']: '' } : part },
        ...(text ? textEvents(part, text, place) : []),
        { type: `response.${name}.done`, ...place, part },
      ]
    })
  const call = CALLS.get(textIn(item.type))
  const empty = { ...item, ...(call && { [call[1] ?? '']: '' }) }
  for (const list of ['summary', 'content']) if (Array.isArray(item[list])) empty[list] = []
  return [
    { type: 'response.output_item.added', output_index, item: empty },
    ...partEvents('summary', 'reasoning_summary_part'),
    ...partEvents('content', 'content_part'),
    ...(call ? textEvents(item, call, at) : []),
    { type: 'response.output_item.done', output_index, item },
  ]
}

function hosted({ type, server_label, environment }: Fields): Hosted | undefined {
  if (type === 'shell' && !textIn(asObject(environment)?.type).startsWith('container')) return undefined
  return hostedTool(textIn(type), asText(server_label))
}

/** OpenAI's Responses API. */
export const responses: ModelApi = {
  name: 'responses',
  vendor: 'openai',
  path: '/responses',
  echoes: ['instructions', 'tools'],
  lastEvents: LAST_EVENTS,
  readRequest: ({ input, instructions, ...settings }) =>
    input === undefined && settings.prompt === undefined
      ? undefined
      : { messages: ledBy(instructions, itemsOf(input)), settings },
  hostedTools: ({ tools, conversation }) => [
    ...objectsIn(tools).flatMap((tool) => hosted(tool) ?? []),
    // The provider adds the request and its answer to that conversation.
    ...(conversation ? [{ name: 'conversation', readOnly: false }] : []),
  ],
  withSystemPrompt(request, content) {
    const items = itemsOf(request.input)
    const own = asObject(items.find(isSystemMessage))
    if (!own) return { ...request, instructions: content }
    const input = items.filter((item) => !isSystemMessage(item))
    if (request.instructions) return { ...request, instructions: content, input }
    return { ...request, input: [{ ...own, content }, ...input] }
  },
  readAnswer(body) {
    const items = objectsIn(body.output)
    const text = items.map((item) => (item.type === 'message' ? contentText(item.content) : '')).join('')
    const content = items.flatMap((item) => {
      if (item.type === 'message') return objectsIn(item.content)
      if (item.type !== 'reasoning') return [item]
      const thought = contentText(item.summary) || contentText(item.content)
      return thought ? [{ type: 'reasoning', text: thought }] : []
    })
    const usage = usageWithTier(body)
    return {
      text,
      output: content.every(({ type }) => type === 'output_text') ? text : { role: 'assistant', content },
      usage: usage && { ...usage, ...hostedUsage(items) },
      model: asText(body.model),
      finishReason: asText(asObject(body.incomplete_details)?.reason ?? body.status),
    }
  },
  assemble,
  toEvents(response) {
    const begun = { ...response, status: 'in_progress', output: [], usage: null }
    const events = [
      { type: 'response.created', response: begun },
      { type: 'response.in_progress', response: begun },
      ...objectsIn(response.output).flatMap(itemEvents),
      { type: LAST_EVENTS.find((type) => type === `response.${response.status}`) ?? 'response.completed', response },
    ].map((event, sequence_number) => ({ ...event, sequence_number }))
    return { content: events.slice(0, -1), end: events.slice(-1) }
  },
}
