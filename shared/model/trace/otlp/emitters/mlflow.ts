import { asObject } from '../../fields.js'
import { unpack, unquote } from '../attribute-values.js'
import type { Emitter, Role } from './emitter.js'

const ROLES = new Map<unknown, Role>([
  ['LLM', 'llm'],
  ['CHAT_MODEL', 'llm'],
  ['TOOL', 'tool'],
  ['AGENT', 'agent'],
  ['EMBEDDING', 'embedding'],
  ['RERANKER', 'uncounted'],
])

/** MLflow Tracing, which writes every attribute as JSON: a text arrives in quotes. */
export const mlflow: Emitter = ({ attributes }) => {
  if (attributes['mlflow.spanType'] === undefined) return undefined
  const read = (key: string): unknown => (attributes[key] === 'null' ? null : unquote(attributes[key]))
  const usage = asObject(unpack(attributes['mlflow.chat.tokenUsage'])) ?? {}
  return {
    role: ROLES.get(read('mlflow.spanType')) ?? 'step',
    attributes: {
      'gen_ai.request.model': read('mlflow.llm.model') ?? read('model'),
      'gen_ai.provider.name': read('mlflow.llm.provider'),
      'gen_ai.usage.input_tokens': usage.input_tokens,
      'gen_ai.usage.output_tokens': usage.output_tokens,
      'gen_ai.usage.total_tokens': usage.total_tokens,
      'gen_ai.usage.cache_read.input_tokens': usage.cache_read_input_tokens,
      'gen_ai.usage.cache_write.input_tokens': usage.cache_creation_input_tokens,
      'gen_ai.usage.cost': asObject(unpack(attributes['mlflow.llm.cost']))?.total_cost,
      'input.value': read('mlflow.spanInputs'),
      'output.value': read('mlflow.spanOutputs'),
      'user.id': read('user.id') ?? read('mlflow.trace.user'),
      'session.id': read('session.id') ?? read('mlflow.trace.session'),
    },
  }
}
