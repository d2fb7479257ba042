import { type Hosted, hostedTool } from '../../../model/wire/hosted-tools.js'
import { type ModelReport, type ModelRequest, SdkError } from '../../integration.js'
import { isPlain } from './pack.js'
import type { ChatModel, Config, Fields, Library, Message } from './types.js'

const ROLES: Record<string, string> = { human: 'user', ai: 'assistant' }

export const roleOf = ({ role, type }: Message): string => role ?? ROLES[type] ?? type

function show(message: Message): Fields {
  const { content, name, tool_calls, tool_call_id } = message
  const shown: Fields = { role: roleOf(message), content }
  if (name !== undefined) shown.name = name
  if (tool_call_id !== undefined) shown.tool_call_id = tool_call_id
  if (tool_calls?.length) {
    shown.tool_calls = tool_calls.map(({ id, name, args }) => ({
      id,
      type: 'function',
      function: { name, arguments: JSON.stringify(args) },
    }))
  }
  return shown
}

/** Ids are left out, since they differ from run to run. */
function comparable(message: Message): Fields {
  const calls = message.tool_calls?.map(({ name, args }) => [name, args]) ?? []
  return { role: roleOf(message), content: message.content, calls }
}

/** A model that refuses its options does so again in the call itself, where the error is recorded. */
function safely<Result>(read: () => Result): Result | undefined {
  try {
    return read()
  } catch {
    return undefined
  }
}

/** The settings that go to the provider, but for whether the answer is streamed. */
function settingsOf(model: ChatModel, options: Config): Fields {
  const { stream: _stream, stream_options: _options, ...settings } = safely(() => model.invocationParams(options)) ?? {}
  return settings
}

export function toRequest(model: ChatModel, messages: Message[], options: Config, method: string): ModelRequest {
  const { ls_provider: provider, ls_model_name: name } = safely(() => model.getLsParams(options)) ?? {}
  const settings = settingsOf(model, options)
  const match = { method, settings, prompt: messages.map(comparable) }
  return { provider, model: name, messages: messages.map(show), match, hostedTools: hostedIn(settings) }
}

export function reportOf(message: Message): ModelReport {
  const { usage_metadata: usage, response_metadata: about = {} } = message
  const text = (value: unknown): string | undefined => (typeof value === 'string' ? value : undefined)
  return {
    output: typeof message.content === 'string' && !message.tool_calls?.length ? message.content : show(message),
    usage: usage && { service_tier: about.service_tier, ...usage },
    model: text(about.model_name ?? about.model),
    finishReason: text(about.finish_reason ?? about.stop_reason),
  }
}

/** The tools of a request that the provider runs itself. Gemini's have no type, and go by their one key. */
function hostedIn({ tools, mcp_servers }: Fields): Hosted[] {
  return [tools, mcp_servers ? { type: 'mcp' } : []]
    .flat()
    .filter(isPlain)
    .flatMap((tool) => (tool.type ? String(tool.type) : tool.name ? [] : Object.keys(tool)))
    .flatMap((type) => hostedTool(type) ?? [])
}

/** The same model under another name. `ChatOpenAI` hands its calls to models that it holds, so those are renamed too. */
export function renamed({ models }: Library, model: ChatModel, name: string): ChatModel {
  const rename = (original: object): ChatModel => {
    const fields = Object.entries(original).flatMap(([key, value]) => {
      if (value instanceof models.BaseChatModel) return [[key, rename(value)]]
      return (key === 'model' || key === 'modelName') && typeof value === 'string' ? [[key, name]] : []
    })
    return Object.assign(Object.create(original), Object.fromEntries(fields))
  }
  if (typeof Reflect.get(model, 'model') === 'string') return rename(model)
  throw new SdkError(
    'cannot_edit',
    `A replay cannot set the model of ${model.constructor.name}: it has no model field.`,
  )
}
