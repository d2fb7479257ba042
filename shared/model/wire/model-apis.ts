import { asObject, asText, type Fields } from '../trace/fields.js'
import { chatCompletions } from './chat-completions.js'
import { messages } from './messages.js'
import type { ModelApi } from './model-api.js'
import { responses } from './responses.js'

const APIS = [chatCompletions, responses, messages]

/** Hosts that speak a vendor's API at prices of their own. */
const HOSTS =
  /(?:^|\.)(azure|bedrock|openrouter|groq|together|fireworks|cerebras|deepinfra|nebius|novita|sambanova|huggingface|cloudflare|deepseek|mistral|perplexity|google|x(?=\.ai$))/
const LOCAL_PORTS = new Map([
  ['11434', 'ollama'],
  ['1234', 'lmstudio'],
])

export const apiAt = ({ pathname }: URL): ModelApi | undefined => APIS.find(({ path }) => pathname.endsWith(path))

/** Who serves an API at a URL. An unknown host is taken for a gateway to the API's vendor. */
export function providerAt({ hostname, port }: URL, api: ModelApi): string {
  const host = HOSTS.exec(hostname)?.[1]
  return host === 'x' ? 'xai' : (host ?? LOCAL_PORTS.get(port) ?? api.vendor)
}

/** The error in a body or in a stream's event, which may come with the status 200. */
export function errorIn(body: Fields): { message: string; code?: string } | undefined {
  const error = body.error ?? asObject(body.response)?.error ?? (body.type === 'error' ? body : undefined)
  if (!error) return undefined
  const { message, code, type } = asObject(error) ?? { message: error }
  return { message: asText(message) ?? JSON.stringify(error), code: asText(code) ?? asText(type) }
}
