import { findProvider } from '@pydantic/genai-prices'

/** Providers that run models on the caller's own machine, where no list price applies. */
const SELF_HOSTED = /^(ollama|vllm|lm-?studio|llama[._-]?cpp|local)/

/** Providers that serve open models at prices of their own, so that the vendor's price says nothing. */
const HOSTS =
  /^(groq|together|fireworks|cerebras|baseten|deepinfra|nebius|novita|sambanova|hyperbolic|hugging_?face|replicate|cloudflare|workers-?ai|ovh)/

/** Spellings that the library does not know, or takes for another provider: `azure.ai.openai` is not OpenAI. */
const SPELLINGS: [RegExp, string][] = [
  [/^az(ure|\.)/, 'azure'],
  [/^aws|bedrock/, 'aws'],
  [/^gcp|vertex/, 'google'],
  [/^x[_.-]?ai\b/, 'x-ai'],
  [/^together/, 'together'],
  [/^fireworks/, 'fireworks'],
  [/^workers-?ai/, 'cloudflare'],
]

export const isSelfHosted = (provider: string): boolean => SELF_HOSTED.test(provider)

export const setsOwnPrices = (provider: string): boolean => HOSTS.test(provider)

/** The price list's id for a provider, given in lower case as a cloud, a convention or an SDK spells it. */
export function listedProvider(provider: string): string | undefined {
  const spelled = SPELLINGS.find(([spelling]) => spelling.test(provider))?.[1]
  // The AI SDK names a provider with its API, as in `groq.chat`.
  const [name = ''] = provider.split('.')
  return spelled ?? (findProvider({ providerId: name }) ?? findProvider({ providerId: provider }))?.id
}
