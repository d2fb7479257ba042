import type { LLMs } from '@eko-ai/eko'

/** An entry of Eko's `llms`. */
export type Llm = LLMs['default']
export type Provider = Exclude<Llm['provider'], string>

export type LanguageModel = ReturnType<Provider['languageModel']>
export type CallOptions = Parameters<LanguageModel['doStream']>[0]
export type Generated = Awaited<ReturnType<LanguageModel['doGenerate']>>
export type Streamed = Awaited<ReturnType<LanguageModel['doStream']>>
export type StreamPart = Streamed['stream'] extends ReadableStream<infer Part> ? Part : never
export type PromptMessage = CallOptions['prompt'][number]

/** The provider's name in the trace. A provider object has none, so its model may supply one. */
export function providerName({ provider, config }: Llm, model?: LanguageModel): string | undefined {
  if (typeof provider !== 'string') return model?.provider
  return provider === 'openai-compatible' && typeof config?.name === 'string' ? config.name : provider
}
