import type { LLMs } from '@eko-ai/eko'
import { describeError, type Scope } from '../../../integration.js'
import { Retries } from '../retries.js'
import { providerName } from './model-types.js'

/** A frame makes its model calls one after another, so every failure since the last answer belongs to one call. */
const CALL = 'call'

/** Works out fallbacks and retries from the attempts that Eko makes, since it tells nobody of either. */
export class ModelRoute {
  readonly #retries: Retries
  readonly #chain: string[]
  #firstFailure?: { name: string; error: unknown }
  #reported?: string

  constructor(
    private readonly scope: Pick<Scope, 'error' | 'routing' | 'environment'>,
    llmNames: readonly string[] | undefined,
  ) {
    this.#retries = new Retries(scope, { errorType: 'MODEL' })
    this.#chain = [...new Set([...(llmNames ?? []), 'default'])]
  }

  failed(name: string, error: unknown): void {
    this.#firstFailure ??= { name, error }
    this.#retries.failed(CALL, error)
  }

  answered(name: string, llms: LLMs): void {
    const failure = this.#firstFailure?.name === name ? undefined : this.#firstFailure
    this.#firstFailure = undefined
    const [original, selected] = [llms[failure?.name ?? name], llms[name]]
    this.#retries.succeeded(CALL, failure && `Fell back to ${selected?.model}`)
    const known = this.#chain.filter((each) => llms[each])
    // Compressing a long context has a list of models of its own.
    const chain = [...new Set([...known, failure?.name ?? name, name])]
    const wasChosen = failure !== undefined || (chain.length > 1 && chain[0] === name)
    if (!original || !selected || !wasChosen || this.#reported === name) return
    this.#reported = name
    const fallbackChain = chain.map((each) => llms[each]?.model ?? each)
    this.scope.environment({ userFallbackChain: fallbackChain })
    this.scope.routing({
      originalModelId: original.model,
      originalProviderName: providerName(original),
      selectedModelId: selected.model,
      selectedProviderName: providerName(selected),
      isModelDegraded: failure !== undefined,
      degradeReason: failure && describeError(failure.error).message,
      fallbackChain,
      fallbackLevel: chain.indexOf(name) + 1,
      fallbackToDefault: failure !== undefined && name === 'default',
    })
  }

  giveUp(): void {
    this.#retries.giveUp()
  }
}
