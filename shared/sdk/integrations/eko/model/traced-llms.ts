import type { LLMs } from '@eko-ai/eko'
import type { Integration } from '../../../integration.js'
import { currentFrame, type Frame } from '../frame.js'
import { createModel } from '../hooks.js'
import type { LanguageModel, Llm, Provider } from './model-types.js'
import { traceModel } from './trace-model.js'

/** A tool may build another Eko from its context's `llms`. Its calls must not be recorded twice. */
const originals = new WeakMap<Llm, Llm>()

/** Hides a model's credentials wherever they turn up, as in a provider's error, whatever their shape. */
export function hideCredentials(core: Integration, llm: Llm | undefined): void {
  // For AWS the key is an id and a secret, joined by an equals sign.
  const keys = llm?.provider === 'aws' && typeof llm.apiKey === 'string' ? llm.apiKey.split('=') : [llm?.apiKey]
  for (const secret of [...keys, llm?.config?.sessionToken]) {
    if (typeof secret === 'string') core.addSecret(secret)
  }
}

/** The entry to use for a name. A replay's `model` is a name in `llms`, the model of one of them, or any model id. */
function chooseLlm(llms: LLMs, name: string, model: string | undefined): Llm | undefined {
  const own = llms[name]
  if (!own || model === undefined || own.model === model) return own
  if (Object.hasOwn(llms, model)) return llms[model]
  // The entry's prices are those of the model that it names.
  const renamed = { ...own, model, config: { ...own.config, pricing: undefined } }
  return Object.values(llms).find((llm) => llm?.model === model) ?? renamed
}

/** The entry with a provider that records. Eko resolves the key and the address first, and they are fetched once. */
function tracedLlm(frame: Frame, llms: LLMs, name: string, llm: Llm): Llm {
  const { apiKey, config } = llm
  const baseURL = config?.baseURL
  const resolved = { ...llm, config: { ...config } }
  const languageModel = async (): Promise<LanguageModel> => {
    hideCredentials(frame.run.core, resolved)
    return traceModel(await createModel(resolved), { frame, llms, name, llm })
  }
  // Eko awaits what `languageModel` returns.
  const traced = { ...llm, provider: { languageModel } as unknown as Provider }
  if (typeof apiKey === 'function') {
    traced.apiKey = async () => {
      resolved.apiKey = await apiKey.call(llm)
      return resolved.apiKey
    }
  }
  if (typeof baseURL === 'function') {
    const resolve = async (): Promise<string> => {
      resolved.config.baseURL = await baseURL.call(config)
      return resolved.config.baseURL
    }
    traced.config = { ...config, baseURL: resolve }
  }
  originals.set(traced, llm)
  return traced
}

/** Eko's `llms` as a traced task sees them. Each entry is made when it is read, for the frame that reads it. */
export function tracedLlms(llms: LLMs, findFrame = currentFrame): LLMs {
  if (!llms || !findFrame()) return llms
  const view = {} as LLMs
  for (const name of Object.keys(llms)) {
    const get = (): Llm | undefined => {
      const frame = findFrame()
      const llm = chooseLlm(llms, name, frame?.run.task.edits.model)
      return frame && llm ? tracedLlm(frame, llms, name, originals.get(llm) ?? llm) : llm
    }
    Object.defineProperty(view, name, { enumerable: true, get, set: (llm) => Reflect.set(llms, name, llm) })
  }
  return view
}
