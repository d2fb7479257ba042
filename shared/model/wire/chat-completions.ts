import { asObject, asText, type Fields, objectsIn } from '../trace/fields.js'
import { hostedTool } from './hosted-tools.js'
import {
  type Assembler,
  contentText,
  type Delta,
  isSystemMessage,
  ledBy,
  type ModelApi,
  present,
  textIn,
  usageWithTier,
} from './model-api.js'

/** Text that a delta gives whole. Some providers repeat it in every chunk. */
const WHOLE = new Set(['role', 'id', 'type', 'name', 'format', 'finish_reason'])

/** `sum` with a delta added: text is appended, and an item of a list goes on the one with its `index`. */
function added(sum: unknown, delta: unknown, key = ''): unknown {
  if (delta === null) return sum ?? null
  if (typeof delta === 'string') return WHOLE.has(key) ? delta || (sum ?? delta) : textIn(sum) + delta
  if (Array.isArray(delta)) {
    const list: unknown[] = Array.isArray(sum) ? sum : []
    for (const item of delta) {
      const { index, type } = asObject(item) ?? {}
      const isIt = (known: Fields = {}): boolean => known.index === index && (!type || known.type === type)
      const at = index === undefined ? -1 : list.findLastIndex((known) => isIt(asObject(known)))
      if (at < 0) list.push(added(undefined, item))
      else list[at] = added(list[at], item)
    }
    return list
  }
  const fields = asObject(delta)
  if (!fields) return delta
  const result = new Map(Object.entries(asObject(sum) ?? {}))
  for (const [name, value] of Object.entries(fields)) result.set(name, added(result.get(name), value, name))
  return Object.fromEntries(result)
}

function deltasOf(delta: Fields = {}): Delta[] {
  const thinking = textIn(delta.reasoning_content ?? delta.reasoning)
  const text = contentText(delta.content) + textIn(delta.refusal)
  const deltas: Delta[] = thinking ? [{ text: thinking, kind: 'thinking' }] : []
  return text || delta.tool_calls ? [...deltas, { text, kind: 'text' }] : deltas
}

function assemble(): Assembler {
  let head: Fields = {}
  let choices: Fields[] = []
  return {
    add({ choices: pieces, obfuscation: _padding, ...rest }) {
      head = { ...head, ...present(rest) }
      choices = objectsIn(
        added(
          choices,
          objectsIn(pieces).map((piece) => ({ index: 0, ...piece })),
        ),
      )
      return objectsIn(pieces).flatMap(({ index, delta }) => (index ? [] : deltasOf(asObject(delta))))
    },
    body: () => ({ ...head, choices: choices.map(({ delta, ...choice }) => ({ ...choice, message: delta })) }),
    get finished() {
      return choices.length > 0 && choices.every((choice) => choice.finish_reason)
    },
  }
}

/** OpenAI's Chat Completions, which most other providers also speak. */
export const chatCompletions: ModelApi = {
  name: 'chat',
  vendor: 'openai',
  path: '/chat/completions',
  echoes: [],
  readRequest: ({ messages, ...settings }) => (Array.isArray(messages) ? { messages, settings } : undefined),
  hostedTools: ({ tools, web_search_options }) =>
    [...objectsIn(tools), { type: web_search_options && 'web_search' }].flatMap(
      ({ type }) => hostedTool(textIn(type)) ?? [],
    ),
  withSystemPrompt(request, content) {
    const messages = objectsIn(request.messages)
    const own = messages.find(isSystemMessage)
    const rest = messages.filter((message) => !isSystemMessage(message))
    return { ...request, messages: own ? [{ ...own, content }, ...rest] : ledBy(content, rest) }
  },
  readAnswer(body) {
    const choices = objectsIn(body.choices)
    const messages = choices.map((choice) => ({ role: 'assistant', ...present(choice.message) }) as Fields)
    const [first = {}] = messages
    const text = contentText(first.content)
    const more = objectsIn(first.tool_calls).length > 0 || first.reasoning_content || first.reasoning
    return {
      text,
      output: messages.length > 1 ? messages : text && !more ? text : messages[0],
      usage: usageWithTier(body),
      model: asText(body.model),
      finishReason: asText(choices[0]?.finish_reason),
    }
  },
  assemble,
  toEvents({ choices: given, usage, ...head }) {
    const choices = objectsIn(given)
    // OpenAI's client counts the log probabilities of a choice's first chunk twice.
    const opening = choices.map(({ index }) => ({ index, delta: { role: 'assistant' }, finish_reason: null }))
    const content = choices.map(({ message, ...choice }) => ({ ...choice, delta: message, finish_reason: null }))
    const closing = choices.map(({ index, finish_reason }) => ({ index, delta: {}, finish_reason }))
    const chunks = (list: Fields[]): Fields[] => list.map((choice) => ({ ...head, choices: [choice] }))
    return {
      content: chunks([...opening, ...content]),
      end: [...chunks(closing), ...(usage ? [{ ...head, choices: [], usage }] : [])],
    }
  },
}
