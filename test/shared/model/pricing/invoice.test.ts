import { describe, expect, it } from 'vitest'
import { toModelCall } from '../../../../functions/query/chain/calls.js'
import { bundledPrices } from '../../../../shared/model/pricing/bundled-prices.js'
import { filePrices } from '../../../../shared/model/pricing/price-file.js'
import { listedProvider } from '../../../../shared/model/pricing/provider-name.js'
import { asReportedCost } from '../../../../shared/model/trace/usage.js'
import { responses } from '../../../../shared/model/wire/responses.js'
import { fold, T0 } from '../trace/given.js'

const bundled = bundledPrices()
const MARCH = Date.UTC(2026, 2, 10)
const usage = { inputTokens: 10_000, outputTokens: 1000 }

const folded = (call, prices = bundled, time = MARCH) =>
  fold([['llm_request_complete', { usage, ...call }, time - T0]], prices)
const resources = (call, prices?, time?) => folded(call, prices, time).session().resources

/** The cost as the console shows it. */
function bill(call, prices?, time?) {
  const { cost, unpricedCalls } = resources(call, prices, time)
  return cost.USD === undefined ? unpricedCalls && 'unpriced' : `${unpricedCalls ? '≥ ' : ''}${cost.USD}`
}

const oneHour = {
  input_tokens: 1000,
  output_tokens: 500,
  cache_creation_input_tokens: 100_000,
  cache_creation: { ephemeral_5m_input_tokens: 20_000, ephemeral_1h_input_tokens: 80_000 },
  service_tier: 'standard',
}
const audio = {
  prompt_tokens: 1100,
  completion_tokens: 2100,
  prompt_tokens_details: { audio_tokens: 1000, text_tokens: 100 },
  completion_tokens_details: { audio_tokens: 2000, text_tokens: 100 },
}

describe("a provider's usage object", () => {
  it.each([
    ['one-hour cache writes', 'claude-sonnet-4-5-20250929', oneHour, '0.5655'],
    [
      'the same inside the AI SDK',
      'claude-sonnet-4-5',
      { inputTokens: { total: 101_000, cacheWrite: 100_000 }, outputTokens: { total: 500 }, raw: oneHour },
      '0.5655',
    ],
    ['searches', 'claude-sonnet-4-5', { ...usage, server_tool_use: { web_search_requests: 2 } }, '0.065'],
    ['audio', 'gpt-audio-mini', audio, '0.0503'],
    [
      'cached audio',
      'gpt-realtime',
      {
        input_tokens: 1000,
        output_tokens: 100,
        input_token_details: { audio_tokens: 800, cached_tokens: 500, cached_tokens_details: { audio_tokens: 400 } },
        output_token_details: { audio_tokens: 100 },
      },
      '0.0198',
    ],
    [
      'images in',
      'gpt-image-1',
      { input_tokens: 300, output_tokens: 1000, input_tokens_details: { image_tokens: 200 } },
      '0.0425',
    ],
    [
      "Gemini's lists",
      'gemini-2.5-flash-image',
      {
        promptTokenCount: 100,
        candidatesTokenCount: 1300,
        candidatesTokensDetails: [{ modality: 'IMAGE', tokenCount: 1290 }],
        trafficType: 'ON_DEMAND',
      },
      '0.038755',
    ],
    ['a part larger than its whole', 'gpt-audio-mini', { ...usage, outputAudioTokens: 1e9 }, '0.026'],
  ])('is priced with %s', (_what, model, usage, cost) => expect(bill({ model, usage })).toBe(cost))

  it.each([
    ['text-embedding-3-large', { prompt_tokens: 200_000, total_tokens: 200_000 }],
    ['text-embedding-3-large', { tokens: 200_000 }],
  ])('counts embeddings apart: %s %j', (model, usage) => {
    expect(resources({ model, usage })).toMatchObject({
      cost: { USD: '0.026' },
      embeddingTokens: 200_000,
      inputTokens: 0,
      llmCalls: 0,
      unpricedCalls: 0,
    })
  })

  it.each([
    [{ inputTokens: null, outputTokens: 30 }, '≥ 0.0003'],
    [{ inputTokens: 100, outputTokens: null }, '≥ 0.00025'],
    [{ inputTokens: 100, outputTokens: 30, totalTokens: 900 }, '≥ 0.00055'],
    [{ cacheReadTokens: 100, outputTokens: 30 }, '≥ 0.000425'],
    [{ inputTokens: 100, cacheWrite1hTokens: 100, outputTokens: 30 }, '≥ 0.00055'],
  ])('marks the cost of %j as incomplete', (usage, cost) => expect(bill({ model: 'gpt-4o', usage })).toBe(cost))

  it('leaves an unknown input unknown', () => {
    const span = folded({ model: 'gpt-4o', usage: { inputTokens: null, outputTokens: 30 } }).state.spans.index.all[1]
    expect(toModelCall(span, 1)).not.toHaveProperty('inputTokens')
  })
})

describe('service tiers', () => {
  it.each([
    ['gpt-5', 'default', '0.0225'],
    ['gpt-5', 'flex', '0.01125'],
    ['gpt-5', 'priority', '0.045'],
    ['gpt-5', 'scale', 'unpriced'],
    ['claude-sonnet-4-5', 'batch', '0.0225'],
  ])('prices %s in %s', (model, service_tier, cost) => {
    for (const time of [MARCH, Date.UTC(2026, 11)])
      expect(bill({ model, usage: { ...usage, service_tier } }, bundled, time)).toBe(cost)
  })

  it('does not carry a tier back past a change of the standard price', () => {
    const call = { model: 'o3', usage: { ...usage, service_tier: 'flex' } }
    expect([bill(call), bill(call, bundled, Date.UTC(2025, 4))]).toEqual(['0.014', 'unpriced'])
  })
})

describe('a reported cost', () => {
  const reported = { ...usage, cost: 0.00123 }

  it('comes after own prices and before the list', () => {
    const file = filePrices([{ model: 'gpt-4o', inputPricePerMillion: 1, outputPricePerMillion: 0 }])
    expect(bill({ model: 'example-lab/tiny-9b', provider: 'openrouter', usage: reported })).toBe('0.00123')
    expect(bill({ model: 'gpt-4o', usage: reported }, file)).toBe('0.01')
    const span = folded({ model: 'gpt-4o', usage: reported }).state.spans.index.all[1]
    expect(toModelCall(span, 1)).toMatchObject({ priceSource: 'reported', totalCost: '0.00123' })
  })

  it("adds the provider's bill to OpenRouter's fee, and believes a zero from a provider alone", () => {
    const own = { ...reported, is_byok: true, cost_details: { upstream_inference_cost: 0.02 } }
    expect([bill({ usage: own }), bill({ usage: { ...usage, cost: 0 } })]).toEqual(['0.02123', '0'])
    expect(asReportedCost(0)).toBeUndefined()
  })
})

describe('names', () => {
  it("finds each of the AI SDK's providers that the list has", () => {
    const names = `openai.responses anthropic.messages azure.chat amazon-bedrock google.generative-ai vertex.anthropic.messages
      xai.chat mistral.chat cohere.chat togetherai.chat deepseek.chat cerebras.chat perplexity baseten.chat openrouter.chat`
    expect(names.split(/\s+/).map(listedProvider).join(' ')).toBe(
      'openai anthropic azure aws google google x-ai mistral cohere together deepseek cerebras perplexity baseten openrouter',
    )
  })

  it.each([
    ['groq.chat', 'openai/gpt-oss-120b', '0.0021'],
    [undefined, 'groq/openai/gpt-oss-120b', '0.0021'],
    ['fireworks.chat', 'accounts/fireworks/models/gpt-oss-120b', '0.0021'],
    ['aws.bedrock', 'eu.anthropic.claude-opus-4-6-v1', '0.0825'],
    ['bedrock.anthropic.messages', 'global.anthropic.claude-opus-4-6-v1', '0.075'],
    [undefined, 'bedrock/converse/us.anthropic.claude-opus-4-6-v1', '0.0825'],
    [undefined, 'arn:aws:bedrock:eu-west-1:123456789012:inference-profile/eu.anthropic.claude-opus-4-6-v1', '0.0825'],
    ['amazon-bedrock', 'anthropic.claude-3-haiku-20240307-v1:0:200k', '0.00375'],
    ['gcp.vertex_ai', 'projects/p/locations/global/publishers/google/models/gemini-2.5-flash', '0.0055'],
    [undefined, 'publishers/anthropic/models/claude-opus-4-6@default', '0.075'],
    ['openai', 'ft:gpt-4o-mini-2024-07-18:acme::9xYz', '0.0042'],
    [undefined, 'ft:gpt-4o-2024-08-06:acme:support:9xYz', '0.0525'],
    ['openai', 'ft:gpt-3.5-turbo-0125:acme::9xYz', '0.036'],
    ['azure.ai.openai', 'gpt-4o-mini-2024-07-18.ft-0e208cf3', '0.0042'],
    ['azure.chat', 'gpt-35-turbo', '0.0065'],
    ['az.ai.openai', 'gpt-41-mini', '0.0056'],
    ['anthropic', 'claude-sonnet-4-5[1m]', '0.045'],
    [undefined, 'openai:gpt-4o', '0.035'],
    ['x_ai', 'grok-3', '0.045'],
    ['deepinfra.chat', 'openai/gpt-oss-120b', 'unpriced'],
    [undefined, 'ollama/gpt-oss-120b', 'unpriced'],
    ['openai', 'ft:gpt-4o-ours:acme::9xYz', 'unpriced'],
    ['aws.bedrock', 'eu.anthropic.claude-opus-4-6-mini-v1', 'unpriced'],
    ['aws.bedrock', 'arn:aws:bedrock:eu-west-1:123456789012:application-inference-profile/gpt-4o', 'unpriced'],
    ['azure', 'gpt-4o-prod', 'unpriced'],
  ])('%s, %s', (provider, model, cost) => expect(bill({ provider, model })).toBe(cost))
})

describe('own prices', () => {
  const entry = { model: 'house', inputPricePerMillion: 1, outputPricePerMillion: 2 }

  it('mark audio that they have no price for', () => {
    const call = { model: 'house', usage: audio }
    const withAudio = { ...entry, inputAudioPricePerMillion: 10, outputAudioPricePerMillion: 20 }
    expect([bill(call, filePrices([entry])), bill(call, filePrices([withAudio]))]).toEqual(['≥ 0.0053', '0.0503'])
    const pricing = { inputPricePerToken: 0, outputPricePerToken: 0, cacheWrite1hPricePerToken: 1e-6 }
    expect(bill({ usage: oneHour, pricing })).toBe('0.08')
  })

  it('go by tier, and cover a resource path', () => {
    const prices = filePrices([entry, { ...entry, serviceTier: 'Flex', inputPricePerMillion: 0 }])
    const inTier = (serviceTier) => bill({ model: 'house', usage: { ...usage, serviceTier } }, prices)
    expect([inTier('flex'), inTier('default')]).toEqual(['0.002', '0.012'])
    expect(bill({ model: 'publishers/acme/models/house' }, prices)).toBe('0.012')
  })
})

describe("a provider's built-in tools", () => {
  const billFor = (...output) => bill({ model: 'gpt-4o', usage: responses.readAnswer({ usage, output }).usage })
  const search = (type) => ({ type: 'web_search_call', action: { type } })

  it('prices a search, and not the pages that it opens', () => {
    expect(billFor()).toBe('0.035')
    expect(billFor(search('search'), search('open_page'))).toBe('0.045')
  })

  it.each(['file_search_call', 'code_interpreter_call', 'image_generation_call'])('marks the fee of a %s', (type) => {
    expect(billFor({ type })).toBe('≥ 0.035')
  })

  it('leaves the mark off a cost that the provider reported', () => {
    expect(bill({ model: 'gpt-4o', usage: { ...usage, hostedToolCalls: 1, cost: 0.5 } })).toBe('0.5')
  })
})
