import { describe, expect, it } from 'vitest'
import { buildTrace } from '../../../../shared/model/trace/build-trace.js'
import { readUsage } from '../../../../shared/model/trace/usage.js'
import { fold, type Given } from './given.js'

const pricing = {
  currency: 'USD',
  inputPricePerToken: 3e-6,
  outputPricePerToken: 15e-6,
  cacheReadPricePerToken: 0.3 / 1e6,
  cacheWritePricePerToken: 3.75e-6,
}
const call = (usage?: object, more: object = {}): Given => [
  'llm_request_complete',
  { agentId: 'a', usage, pricing, ...more },
]
const resources = (given: Given[]) => fold(given).session().resources

describe('usage', () => {
  it.each([
    ['Tracewire', { inputTokens: 1000, outputTokens: 50, cacheReadTokens: 400, reasoningTokens: 20 }],
    [
      'OpenAI chat',
      {
        prompt_tokens: 1000,
        completion_tokens: 50,
        prompt_tokens_details: { cached_tokens: 400 },
        completion_tokens_details: { reasoning_tokens: 20 },
      },
    ],
    [
      'OpenAI responses',
      {
        input_tokens: 1000,
        output_tokens: 50,
        input_tokens_details: { cached_tokens: 400 },
        output_tokens_details: { reasoning_tokens: 20 },
      },
    ],
    ['Anthropic', { input_tokens: 600, output_tokens: 50, cache_read_input_tokens: 400 }],
    [
      'Anthropic, corrected by the emitter',
      { input_tokens: 1000, output_tokens: 50, cache_read_input_tokens: 400, total_tokens: 1050 },
    ],
    ['Bedrock', { inputTokens: 600, outputTokens: 50, cacheReadInputTokens: 400, totalTokens: 1050 }],
    [
      'Gemini',
      { promptTokenCount: 1000, candidatesTokenCount: 30, thoughtsTokenCount: 20, cachedContentTokenCount: 400 },
    ],
    [
      'AI SDK 5 with parts left out',
      { inputTokens: 600, outputTokens: 30, cachedInputTokens: 400, reasoningTokens: 20, totalTokens: 1050 },
    ],
    ['AI SDK 6', { inputTokens: 1000, outputTokens: 50, inputTokenDetails: { cacheReadTokens: 400 } }],
    ['an AI SDK 6 model', { inputTokens: { total: 1000, cacheRead: 400 }, outputTokens: { total: 50, reasoning: 20 } }],
    ['Eko, as text', { promptTokens: '1000', completionTokens: '50', cachedInputTokens: '400' }],
  ])('reads the spelling of %s', (_name, usage) => {
    expect(readUsage(usage)).toMatchObject({
      inputTokens: 1000,
      outputTokens: 50,
      totalTokens: 1050,
      cacheReadTokens: 400,
    })
  })

  it('takes zeros and nonsense as unknown', () => {
    expect(readUsage({ promptTokens: 0, completionTokens: 0, totalTokens: 0 })).toBeUndefined()
    expect(readUsage({ inputTokens: -5, outputTokens: 1e300, totalTokens: 'many' })).toBeUndefined()
  })
})

describe('cost', () => {
  it('charges cached tokens once, at their own prices', () => {
    const usage = { inputTokens: 1000, cacheReadTokens: 800, cacheWriteTokens: 100 }
    expect(resources([call(usage)])).toMatchObject({ inputTokens: 1000, cost: { USD: '0.000915' } })
  })

  it('adds the cache to an input that left it out', () => {
    expect(resources([call({ inputTokens: 10, cacheReadTokens: 900 })]).inputTokens).toBe(910)
  })

  it("counts an agent's usage only if no call below it has any, in either order", () => {
    const agent: Given = [
      'agent_complete',
      { agentId: 'a', usage: { inputTokens: 300 }, pricing: { ...pricing, currency: 'EUR' } },
    ]
    const calls = [call({ inputTokens: 100 }), call({ inputTokens: 200 })]
    for (const given of [
      [agent, ...calls],
      [...calls, agent],
    ]) {
      expect(resources(given)).toMatchObject({ totalTokens: 300, llmCalls: 2 })
      expect(resources(given).cost).toEqual({ USD: '0.0009' })
    }
    expect(resources([agent])).toMatchObject({ totalTokens: 300, llmCalls: 0, cost: { EUR: '0.0009' } })
  })

  it('stops counting a wrapper when the span between it and its call arrives, and counts each span of a cycle', () => {
    const span = (id: string, parent?: string) => ({ trace_span_id: id, parent_span_id: parent })
    const ends = [call({ inputTokens: 100 }, span('outer')), call({ inputTokens: 100 }, span('inner', 'middle'))]
    expect(resources(ends).inputTokens).toBe(200)
    expect(resources([...ends, ['node_started', span('middle', 'outer')]])).toMatchObject({
      inputTokens: 100,
      llmCalls: 1,
    })
    expect(
      resources([call({ inputTokens: 1 }, span('x', 'y')), call({ inputTokens: 2 }, span('y', 'x'))]).inputTokens,
    ).toBe(3)
  })

  it('sums exactly, for each currency, up the tree', () => {
    const tenth = (currency: string) =>
      call({ inputTokens: 1 }, { pricing: { currency, inputPricePerToken: 0.1, outputPricePerToken: 0 } })
    const tree = buildTrace(
      fold([['agent_start', { agentId: 'a' }], tenth('usd'), tenth('USD'), tenth('USD'), tenth('CNY')]),
    ).execution_tree
    expect([tree.cost, tree.children?.[0]?.cost]).toEqual([
      { USD: '0.3', CNY: '0.1' },
      { USD: '0.3', CNY: '0.1' },
    ])
  })

  it('leaves a call unpriced, not free, when its price or its usage is unknown', () => {
    const totals = resources([
      call({ inputTokens: 5 }, { pricing: undefined }),
      call(undefined),
      call({ totalTokens: 9 }),
    ])
    expect([totals.cost, totals.unpricedCalls]).toEqual([{}, 3])
  })

  it('counts a call inside its command once, and a replayed one not at all', () => {
    const traced = (id: string, replayed: boolean): Given[] => [
      ['command_emitted', { node_id: 'a', command_id: id, kind: 'llm' }],
      ['llm_request_start', { agentId: 'a', callId: id }],
      call({ inputTokens: 100 }, { callId: id }),
      ['command_committed', { node_id: 'a', command_id: id, replayed }],
    ]
    expect(resources([...traced('1', false), ...traced('2', true)])).toMatchObject({
      llmCalls: 1,
      inputTokens: 100,
      cost: { USD: '0.0003' },
      unpricedCalls: 0,
    })
  })
})
