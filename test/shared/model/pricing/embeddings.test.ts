import { expect, it } from 'vitest'
import { bundledPrices } from '../../../../shared/model/pricing/bundled-prices.js'
import { fold, type Given } from '../trace/given.js'

const prices = bundledPrices()
const span = (id, parent, model, usage): Given => [
  'llm_request_complete',
  { trace_span_id: id, parent_span_id: parent, model, usage },
]
const embedding = (id, parent, usage?) => span(id, parent, 'text-embedding-3-large', usage)
const TOKENS = { prompt_tokens: 200_000 }

it.each([TOKENS, undefined])(
  'counts an embedding once inside a wrapper with usage %j, and the call around both',
  (usage) => {
    const spans = [
      span('chat', undefined, 'gpt-4o-mini', { inputTokens: 1000, outputTokens: 100 }),
      embedding('outer', 'chat', usage),
      embedding('inner', 'outer', TOKENS),
    ]
    for (const given of [spans, spans.toReversed()]) {
      expect(fold(given, prices).session().resources).toMatchObject({
        cost: { USD: '0.02621' },
        embeddingTokens: 200_000,
        inputTokens: 1000,
        llmCalls: 1,
        unpricedCalls: 0,
      })
    }
  },
)

it('marks an embedding that reports no tokens', () => {
  expect(fold([embedding('a', undefined)], prices).session().resources).toMatchObject({ llmCalls: 0, unpricedCalls: 1 })
})
