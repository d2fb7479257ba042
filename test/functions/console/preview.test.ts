import { afterAll, beforeAll, expect, test } from 'vitest'
import { runCli, startStack } from '../../support/index.js'
import { postJson } from '../confirm/talk.js'
import { describeInChromium, open, shows } from './browser.js'

const PREVIEW = 'wipe(everything) removes 4,000 customers'
let stack

beforeAll(async () => {
  stack = await startStack()
  const call = { sessionId: 'run', toolCallId: 'call', toolName: 'wipe', arguments: { all: true }, preview: PREVIEW }
  await postJson(`${stack.url}/api/confirmations`, call)
})
afterAll(() => stack?.stop())

test("the CLI lists a preview that starts with the tool's name", async () => {
  const { stdout } = await runCli(['approve', '--list'], { env: { TRACEWIRE_URL: stack.url } })
  expect(stdout).toContain(PREVIEW)
})

describeInChromium('the inbox', () => {
  test("shows a preview that starts with the tool's name", async () => {
    const card = (await open(`${stack.url}/inbox`)).getByRole('article', { name: 'Confirmation of wipe' })
    await shows(card, 'Approve')
    expect(await card.innerText()).toContain(PREVIEW)
  })
})
