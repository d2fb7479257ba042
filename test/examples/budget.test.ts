import { expect, onTestFinished, test } from 'vitest'
import { decide, getJson } from '../functions/confirm/talk.js'
import { spawnScript, startStack, until } from '../support/index.js'

test('the budget example stays alive while it asks, and ends when denied', async () => {
  const { url, stop } = await startStack()
  onTestFinished(stop)
  const script = spawnScript('examples/budget/loop.ts', [], { env: { TRACEWIRE_URL: url } })
  const asked = await until(async () => (await getJson(`${url}/api/confirmations?status=pending`)).confirmations[0])
  await decide(url, asked.id, { approved: false })
  expect(await script.exited).toMatchObject({
    code: 0,
    stdout: 'budget_exceeded: The run has used its budget of 5 model calls. Denied.\n',
  })
})
