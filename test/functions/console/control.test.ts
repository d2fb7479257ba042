import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest'
import { writeShopFiles } from '../../../infra/demo/shop-files.js'
import { INVESTIGATION, ROLLBACK } from '../../../infra/demo/workflow.js'
import { createClient } from '../../../shared/client/index.js'
import { startStack, until } from '../../support/index.js'
import {
  describeInChromium,
  detail,
  eventually,
  open,
  runStatus,
  runUrl,
  seriousViolations,
  shows,
  steps,
} from './browser.js'
import { startChatAgent } from './chat-agent.js'
import { startDemoAgent } from './demo-agent.js'

describeInChromium('controlling agents from the console', () => {
  let stack
  let demo
  let client
  beforeAll(async () => {
    stack = await startStack()
    client = createClient({ url: stack.url })
    demo = await startDemoAgent({ url: stack.url })
  })
  afterAll(async () => {
    await demo?.stop()
    await stack?.stop()
  })
  beforeEach(() => writeShopFiles(demo.folder))
  const shopFile = (name) => readFile(join(demo.folder, name), 'utf8')

  test('a call is denied inline in its trace, with a reason', async () => {
    const before = await shopFile('deploys.json')
    const running = demo.run(ROLLBACK, 'denied')
    const page = await open(runUrl(stack.url, 'denied'))
    const card = detail(page).getByRole('article', { name: 'Confirmation of roll_back' })
    await card.getByLabel('Reason').fill('Not during the sale')
    await eventually(() => runStatus(page).innerText()).toBe('paused')
    await card.getByRole('button', { name: 'Deny' }).click()

    expect((await running).result).toContain('Not during the sale')
    await shows(runStatus(page), 'completed')
    await shows(card, 'denied')
    expect(await shopFile('deploys.json')).toBe(before)
  })

  test('a call is approved from the inbox, and only then runs', async () => {
    const before = await shopFile('deploys.json')
    const page = await open(`${stack.url}/inbox`)
    await shows(page.getByRole('main'), 'Nothing is waiting')
    const running = demo.run(ROLLBACK, 'approved')
    const card = page.getByRole('article', { name: 'Confirmation of roll_back' })
    await shows(card, 'version: "2.13.4"')
    await shows(page.getByRole('link', { name: /^Inbox/ }), '1')
    expect(await seriousViolations(page)).toEqual([])
    expect(await shopFile('deploys.json')).toBe(before)

    await card.getByRole('button', { name: 'Approve' }).click()
    expect((await running).result).toContain('Checkout is back on 2.13.4')
    expect(await shopFile('deploys.json')).not.toBe(before)
    await shows(card, 'succeeded')
  })

  test('a node is replayed with an edit, and the new run is compared with the original', async () => {
    await demo.run(INVESTIGATION, 'original')
    await demo.tracer.flush()
    const report = await shopFile('incidents.md')
    const page = await open(runUrl(stack.url, 'original', '?tab=state'))
    await eventually(() => page.locator('.side-by-side').last().innerText()).toMatch(/since\s+absent\s+09:14/)
    expect(await seriousViolations(page)).toEqual([])

    await page.getByRole('tab', { name: 'Trace' }).click()
    await steps(page).filter({ hasText: /^Logs/ }).click()
    await page.getByRole('button', { name: 'Replay from here' }).click()
    const editor = page.getByRole('dialog', { name: 'Replay from Logs' })
    await eventually(() => editor.getByLabel('Variables').inputValue()).toContain('"since": "09:14"')
    await editor.getByRole('button', { name: /search_logs/ }).click()
    const result = editor.getByLabel('Result of search_logs')
    expect(await result.inputValue()).toContain('48')
    const variables = await editor.getByLabel('Variables').inputValue()
    await editor.getByLabel('Variables').fill('{ broken')
    await shows(editor, 'This is not JSON')
    expect(await editor.getByRole('button', { name: 'Start replay' }).isDisabled()).toBe(true)
    expect(await seriousViolations(page)).toEqual([])
    await editor.getByLabel('Variables').fill(variables)
    await result.fill(JSON.stringify([{ message: 'disk full', count: 3 }]))
    const release = demo.hold((turn) => turn.step === 2)
    await editor.getByRole('button', { name: 'Start replay' }).click()

    await shows(detail(page).locator('[data-streaming]'), '3 of the 3 errors since 09:14 read "disk full".')
    await shows(steps(page).filter({ hasText: 'variable_storage' }), 'injected')
    release()
    await shows(runStatus(page), 'completed')
    expect((await client.listReplays('original')).replays).toMatchObject([{ edited: ['toolResults'] }])
    expect(await shopFile('incidents.md')).toBe(report)

    await page.getByRole('link', { name: 'Edit and replay again' }).click()
    await shows(editor.getByRole('button', { name: /search_logs/ }), 'disk full')
    await page.goBack()
    await page.getByRole('link', { name: 'Compare with the original' }).click()
    await shows(page.getByRole('main'), 'First divergence, in Logs')
    const output = page.locator('.side-by-side').filter({ hasText: /^Output/ })
    await eventually(() => output.locator('del').allInnerTexts()).toContain('48')
    await eventually(() => output.locator('ins').allInnerTexts()).toContain('disk')
    expect(await seriousViolations(page)).toEqual([])

    await page.goto(runUrl(stack.url, 'original', '?tab=replays'))
    await eventually(() => page.getByRole('listitem').innerText()).toMatch(/completed\s+From Logs\s+tool results/)
    expect(await seriousViolations(page)).toEqual([])
  })

  test('a chat runs beside its trace, asks before a risky call, and outlives a reload', async () => {
    const page = await open(`${stack.url}/chat`)
    await shows(page.getByRole('main'), 'No agent is connected')
    const agent = await startChatAgent(stack.url)
    onTestFinished(() => agent.stop())
    await page.getByLabel('Message').fill('delete all configs')
    await page.keyboard.press('Enter')
    const conversation = page.getByRole('region', { name: 'Conversation' })
    await shows(conversation, 'scope: "all"')
    await shows(runStatus(page), 'paused')
    expect(await seriousViolations(page)).toEqual([])
    expect(agent.ran).toEqual(['list_configs'])

    await page.reload()
    await conversation.getByRole('button', { name: 'Yes' }).click()
    await shows(conversation, 'Result: {"deleted":2}')
    await shows(runStatus(page), 'completed')
    await until(async () => (await steps(page).filter({ hasText: 'delete_configs' }).count()) === 1)
    expect(agent.ran).toEqual(['list_configs', 'delete_configs'])
  })
})
