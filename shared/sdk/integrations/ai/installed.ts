// Namespace imports, because a name that an old version lacks would fail before the version could be named.
import * as ai from 'ai'
import manifest from 'ai/package.json' with { type: 'json' }
import type { FrameworkVersion } from '../../integration.js'
import type { Model } from './model-types.js'

export const AI_SDK: FrameworkVersion = { name: 'ai', version: manifest.version, oldest: '6', newest: '7' }

/** A model, also when it is given by its id at the global provider. */
export function resolveModel(given: ai.LanguageModel): Model {
  if (typeof given !== 'string') return given as Model
  return (globalThis.AI_SDK_DEFAULT_PROVIDER ?? ai.gateway).languageModel(given) as Model
}
