import { mkdtemp, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { calcPrice } from '@pydantic/genai-prices'
import { describe, expect, it, onTestFinished } from 'vitest'
import { loadPrices, type Prices } from '../../../../shared/server/load-prices.js'
import { fold, T0 } from '../trace/given.js'

const MILLION = { inputTokens: 1_000_000, outputTokens: 0 }

function cost(prices: Prices, call: object, time = T0) {
  return fold([['llm_request_complete', { usage: MILLION, ...call }, time - T0]], prices).session().resources.cost
}

async function fromFile(content: string | Buffer) {
  const folder = await mkdtemp(join(tmpdir(), 'tracewire-prices-'))
  onTestFinished(() => rm(folder, { recursive: true }))
  await writeFile(join(folder, 'prices.json'), content)
  return loadPrices(join(folder, 'prices.json'))
}

describe('the bundled list', async () => {
  const prices = await loadPrices()

  it.each([
    ['gpt-4o', 'openai'],
    ['o3', 'openai'],
    ['claude-sonnet-4-5-20250929', 'anthropic'],
    ['claude-3-5-haiku-latest', 'anthropic'],
    ['us.anthropic.claude-sonnet-4-20250514-v1:0', 'aws'],
    ['us.amazon.nova-pro-v1:0', 'aws'],
    ['claude-3-5-sonnet-v2@20241022', 'google'],
    ['gemini-2.5-pro', 'google'],
    ['deepseek-chat', 'deepseek'],
    ['sonar', 'perplexity'],
  ])('agrees with the library on %s, below and above a tier and at two dates', (model, provider) => {
    for (const inputTokens of [1000, 200_000, 200_001]) {
      for (const time of [T0, Date.UTC(2025, 3, 20, 18)]) {
        const usage = { inputTokens, outputTokens: 500, cacheReadTokens: 300, cacheWriteTokens: 100 }
        const theirs = {
          input_tokens: inputTokens,
          output_tokens: 500,
          cache_read_tokens: 300,
          cache_write_tokens: 100,
        }
        const expected = calcPrice(theirs, model, { providerId: provider, timestamp: new Date(time) })?.total_price
        expect(Number(cost(prices, { model, provider, usage }, time).USD)).toBeCloseTo(expected ?? Number.NaN, 10)
      }
    }
  })

  it("uses the price at the call's date", () => {
    expect([cost(prices, { model: 'o3' }, Date.UTC(2025, 4, 1)), cost(prices, { model: 'o3' })]).toEqual([
      { USD: '10' },
      { USD: '2' },
    ])
  })

  it.each([
    { model: 'GPT-4o' },
    { model: 'openai/gpt-4o' },
    { model: 'gpt-4o', provider: 'our-gateway' },
    { model: 'gpt-4o', provider: 'openai.chat' },
  ])('knows %j', (call) => expect(cost(prices, call)).toEqual({ USD: '2.5' }))

  it.each([
    'gpt-4o-ours',
    'claude-sonnet-4-5-turbo',
    'gemini-2.5-pro-max',
    'deepseek-chat-tuned',
    'acme/gpt-4o',
    '__proto__',
    ' ',
  ])('has no near match for "%s"', (model) => expect(cost(prices, { model })).toEqual({}))
})

describe('the price file', () => {
  const entry = { model: 'gpt-4o', currency: 'CNY', inputPricePerMillion: 7, outputPricePerMillion: '21' }

  it("comes after a call's own pricing and before the bundled list", async () => {
    const prices = await fromFile(JSON.stringify({ prices: [entry] }))
    expect(cost(prices, { model: 'gpt-4o', pricing: { inputPricePerToken: 1e-6, outputPricePerToken: 0 } })).toEqual({
      USD: '1',
    })
    expect(cost(prices, { model: 'gpt-4o-2024-08-06' })).toEqual({ CNY: '7' })
    expect(cost(prices, { model: 'gpt-4o-mini' })).toEqual({ USD: '0.15' })
  })

  it('reads the example of the manual', async () => {
    expect(cost(await loadPrices('examples/prices.json'), { model: 'house-model' })).toEqual({ CNY: '2' })
  })

  it('picks the entry by provider and date', async () => {
    const prices = await fromFile(
      JSON.stringify([
        entry,
        { ...entry, from: '2025-10-02', inputPricePerMillion: 8 },
        { ...entry, provider: 'azure', inputPricePerMillion: 9 },
      ]),
    )
    expect(cost(prices, { model: 'gpt-4o' })).toEqual({ CNY: '7' })
    expect(cost(prices, { model: 'gpt-4o' }, Date.UTC(2025, 9, 2))).toEqual({ CNY: '8' })
    expect(cost(prices, { model: 'gpt-4o', provider: 'azure.chat' }, Date.UTC(2025, 9, 2))).toEqual({ CNY: '9' })
  })

  it.each(['utf8', 'utf16le'] as const)('reads %s with a byte-order mark and CRLF', async (encoding) => {
    const text = `\uFEFF\r\n${JSON.stringify([entry], null, 2).replaceAll('\n', '\r\n')}\r\n`
    expect(cost(await fromFile(Buffer.from(text, encoding)), { model: 'gpt-4o' })).toEqual({ CNY: '7' })
  })

  it.each([
    [[{ ...entry, inputPricePerMillion: '0,30' }], /entry 1 \("gpt-4o"\): inputPricePerMillion must be a number/],
    [[{ ...entry, inputPricePerMillion: -1 }], /inputPricePerMillion must be a number/],
    [[{ ...entry, inputPrice: 1 }], /inputPrice"/],
    [[{ ...entry, inputPricePerToken: 1 }], /not both/],
    [[{ model: 'm', inputPricePerToken: 1 }], /outputPricePerMillion .* is required/],
    [[{ ...entry, from: '01/02/2025' }], /from must be a date/],
    [[{ ...entry, currency: 'CNY.' }], /currency must be a code/],
    [[entry, entry], /entry 2.*earlier entry/],
    [{ 'gpt-4o': entry }, /must hold/],
  ])('refuses %j and says why', async (document, reason) => {
    await expect(fromFile(JSON.stringify(document))).rejects.toThrow(reason)
  })
})
