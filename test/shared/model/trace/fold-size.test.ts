import { expect, test } from 'vitest'
import { bundledPrices } from '../../../../shared/model/pricing/bundled-prices.js'
import { NO_PRICES } from '../../../../shared/model/trace/cost.js'
import { FoldSize } from '../../../../shared/model/trace/fold-size.js'
import { SessionFold } from '../../../../shared/model/trace/session-fold.js'
import { type Given, toEvents } from './given.js'

const usage = { inputTokens: 900, outputTokens: 60 }
const calls = Array.from({ length: 100 }, (_, n): Given => {
  return ['llm_request_complete', { callId: `call-${n}`, model: 'gpt-4o', usage }]
})

function bytesWith(prices) {
  const fold = new SessionFold('task', prices)
  const size = new FoldSize(fold)
  for (const event of toEvents(calls)) {
    fold.apply(event)
    size.add(event)
  }
  return size.bytes
}

test('a cost counts by its digits, and not by the methods that it inherits', () => {
  const [priced, unpriced] = [bytesWith(bundledPrices()), bytesWith(NO_PRICES)]
  expect(priced).toBeGreaterThan(unpriced)
  expect(priced).toBeLessThan(2 * unpriced)
})
