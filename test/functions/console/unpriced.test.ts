import { expect, onTestFinished, test } from 'vitest'
import { startStack, until } from '../../support/index.js'
import { describeInChromium, open, seriousViolations, shows } from './browser.js'

describeInChromium('the usage page', () => {
  test('lists the unpriced models and how to price them', async () => {
    const stack = await startStack()
    onTestFinished(() => stack.stop())
    const usage = { inputTokens: 1000, outputTokens: 100 }
    const calls = [
      { model: 'gpt-4o-mini', usage },
      { model: 'gpt-4o', usage: { inputTokens: null, outputTokens: 30 } },
      { model: 'house-model', usage },
      { model: 'house-model', usage },
    ].map((call, n) => ({ taskId: 'run', type: 'llm', payload: { callId: `${n}`, phase: 'complete', ...call } }))
    const headers = { 'content-type': 'application/json' }
    await fetch(`${stack.url}/api/events`, { method: 'POST', headers, body: JSON.stringify(calls) })
    await until(async () => (await stack.backends.sql`select from model_calls`).length === 4)

    const page = await open(`${stack.url}/usage`)
    const card = page.locator('[data-card="Unpriced models"]')
    await shows(card, 'house-model')
    expect(await card.getByRole('link').allTextContents()).toEqual(['house-model', 'gpt-4o'])
    await card.getByText('How to price them').click()
    expect(JSON.parse(await card.locator('pre').innerText())).toMatchObject([{ model: 'house-model' }])
    expect(await seriousViolations(page)).toEqual([])
  })
})
