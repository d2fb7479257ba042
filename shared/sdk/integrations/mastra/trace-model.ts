import type { ToolSet } from 'ai'
import { type IntegrationScope, SdkError } from '../../integration.js'
import type { Model as AiModel, CallOptions, Streamed } from '../ai/model-types.js'
import { traceModel as traceAiModel } from '../ai/trace-model.js'
import { overlay } from '../overlay.js'
import type { Agent, Model, Tools } from './types.js'

type Annotated = { providerOptions?: Record<string, unknown>; content?: unknown }
type Message = CallOptions['prompt'][number]

/** Without Mastra's notes, such as the time of a message, which would keep a call from matching its record. */
function withoutNotes<Item extends Annotated>({ providerOptions, ...item }: Item): Item {
  const { mastra: _notes, ...others } = providerOptions ?? {}
  if (Array.isArray(item.content)) Object.assign(item, { content: item.content.map(withoutNotes) })
  return (Object.keys(others).length > 0 ? { ...item, providerOptions: others } : item) as Item
}

/** Another model of the same provider, at the same address and with the same key. */
function otherModel(model: Model, modelId: string, agent: Agent): Model {
  const Wrapper = model.constructor as new (config: unknown, gateways?: unknown[]) => Model
  const { config } = model
  if (config?.routerId.endsWith(model.modelId)) {
    const id = config.routerId.slice(0, -model.modelId.length) + modelId
    return new Wrapper({ ...config, id }, model.hasCustomGateways ? [model.gateway] : undefined)
  }
  const given = Object(agent.model)
  if (given.modelId === model.modelId && given.provider === model.provider && !(given instanceof Wrapper)) {
    return new Wrapper(Object.create(given, { modelId: { value: modelId } }))
  }
  const advice = 'Give the agent one model object, or name its models as "provider/model".'
  throw new SdkError('invalid_options', `A replay cannot ask "${modelId}" in place of this model. ${advice}`)
}

/** The same model, with each request a command of the scope. It stays of its class, or Mastra would wrap it again. */
export function traceModel(scope: IntegrationScope, model: Model, agent: Agent, own: Tools): Model {
  const ask = (method: 'doGenerate' | 'doStream', options: CallOptions): PromiseLike<Streamed> => {
    const sent = new Map(options.prompt.map((message): [Message, Message] => [withoutNotes(message), message]))
    const { specificationVersion, provider, modelId } = model
    const plain = {
      ...{ specificationVersion, provider, modelId },
      doStream({ prompt }: CallOptions): PromiseLike<Streamed> {
        const asked = this.modelId === modelId ? model : otherModel(model, this.modelId, agent)
        return asked[method]({ ...options, prompt: prompt.map((message) => sent.get(message) ?? message) })
      },
    }
    // A replay adds the tools of a thread's memory after the others.
    const tools = options.tools?.toSorted((a, b) => (a.name < b.name ? -1 : 1))
    return traceAiModel(scope, plain as AiModel, own as ToolSet).doStream({
      ...options,
      tools,
      prompt: [...sent.keys()],
    })
  }
  return overlay(model, {
    doGenerate: (options: CallOptions) => ask('doGenerate', options),
    doStream: (options: CallOptions) => ask('doStream', options),
  })
}
