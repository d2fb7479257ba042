import { asObject, asText, type Fields } from '../../fields.js'
import { decodeJsonBytes, unpack, withPrefix } from '../attribute-values.js'
import type { Emitter, Role } from './emitter.js'

/** Its `gen_ai.operation.name` calls a prompt template a chat and a retriever an embedding, so only these count. */
const ROLES = new Map<unknown, Role>([
  ['llm', 'llm'],
  ['tool', 'tool'],
  ['embedding', 'embedding'],
])

/** A run's inputs and outputs are always objects. Anything else is wrapped in one. */
function unwrap(value: unknown): unknown {
  if (typeof value !== 'string' || !/^\{\s*"(in|out)puts?"/.test(value)) return value
  const values = Object.values(asObject(unpack(value)) ?? {})
  return values.length === 1 ? values[0] : value
}

/** The Python SDK writes these as a dict prints, with single quotes. */
const detailsOf = (value: unknown): Fields => asObject(unpack(asText(value)?.replaceAll("'", '"'))) ?? {}

/** LangSmith's SDKs with their OpenTelemetry export. The Python one sends a run's JSON as bytes. */
export const langSmith: Emitter = ({ attributes }) => {
  const kind = asText(attributes['langsmith.span.kind'])?.toLowerCase()
  if (kind === undefined) return undefined
  const content = (key: string): unknown => unwrap(decodeJsonBytes(attributes[key]) ?? attributes[key])
  const metadata = withPrefix(attributes, 'langsmith.metadata.')
  const input = detailsOf(attributes['gen_ai.usage.input_token_details'])
  const output = detailsOf(attributes['gen_ai.usage.output_token_details'])
  return {
    role: ROLES.get(kind) ?? 'step',
    attributes: {
      'gen_ai.prompt': null,
      'gen_ai.completion': null,
      'input.value': content('gen_ai.prompt'),
      'output.value': content('gen_ai.completion'),
      // `gen_ai.system` is a guess from the model's name, and `langchain` on everything else.
      'gen_ai.system': kind === 'llm' ? undefined : null,
      'gen_ai.provider.name': kind === 'llm' ? metadata?.ls_provider : undefined,
      'gen_ai.usage.cache_read.input_tokens': input.cache_read,
      'gen_ai.usage.cache_write.input_tokens': input.cache_creation,
      'gen_ai.usage.details.ephemeral_1h_input_tokens': input.ephemeral_1h_input_tokens,
      'gen_ai.usage.details.input_audio_tokens': input.audio,
      'gen_ai.usage.details.output_audio_tokens': output.audio,
      'gen_ai.usage.reasoning.output_tokens': output.reasoning,
      // `langsmith.trace.session_id` is the project, not a conversation.
      'session.id': metadata?.thread_id ?? metadata?.session_id ?? metadata?.conversation_id,
      'user.id': metadata?.user_id,
      'service.version': metadata?.revision_id,
      'tag.tags': attributes['langsmith.span.tags'],
      metadata,
    },
  }
}
