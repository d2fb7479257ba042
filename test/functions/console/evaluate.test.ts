import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { startScriptedModel } from '../../../infra/demo/model/scripted-model.js'
import { defineSupport, ORDERS } from '../../../infra/demo/support-agent.js'
import { BRIEF_PROMPT, supportScript } from '../../../infra/demo/support-script.js'
import { scriptedDemoModel } from '../../../infra/demo/workflow.js'
import { createClient } from '../../../shared/client/index.js'
import { ownTracer } from '../../shared/sdk/replaying.js'
import { startStack, tempFolder, until } from '../../support/index.js'
import { describeInChromium, eventually, open, PHONE, runUrl, seriousViolations, shows } from './browser.js'

describeInChromium('datasets and experiments in the console', () => {
  let stack, client
  beforeAll(async () => {
    stack = await startStack()
    client = createClient({ url: stack.url })
  })
  afterAll(() => stack?.stop())

  const button = (page, name) => page.getByRole('button', { name, exact: true })

  test('lead from a thumbs-down to a dataset to the comparison', { timeout: 240_000 }, async () => {
    const model = await startScriptedModel({ script: supportScript })
    onTestFinished(() => model.stop())
    const [tracer, folder] = [ownTracer(stack.url), await tempFolder()]
    const agent = defineSupport(tracer, folder, scriptedDemoModel(model.baseUrl))
    for (const { id } of ORDERS) await agent.run(`Where is <b>${id}</b>?`, { taskId: id })
    await Promise.all([tracer.flush(), tracer.worker.ready()])
    await until(async () => (await client.listSessions({ status: 'completed' })).sessions.length === 4)

    const page = await open(runUrl(stack.url, 'A-102'), { viewport: { width: 1400, height: 900 } })
    await button(page, 'Bad run').click()
    await until(async () => (await client.listScores('A-102')).scores.length === 1)
    const add = async (told) => {
      await button(page, 'Add to dataset').click()
      await page.getByRole('dialog').locator('input').first().fill('late / lost?')
      await page.keyboard.press('Enter')
      await shows(page.getByRole('dialog'), told)
    }
    await page.goto(`${stack.url}/?score.feedback=${encodeURIComponent('<0.5')}`)
    await add('Added 1 run.')
    await page.goto(runUrl(stack.url, 'A-101'))
    await add('Added 1 run.')
    await page.goto(stack.url)
    await add('Added 2 runs. The dataset already had 2.')
    await page.getByRole('link', { name: 'Open the dataset' }).click()
    await shows(page.getByRole('region', { name: 'Table of items' }), 'Where is <b>A-103</b>?')

    await button(page, 'New experiment').click()
    await page.getByRole('group', { name: 'Variant 2' }).getByLabel('System prompt').fill(BRIEF_PROMPT)
    expect(await seriousViolations(page)).toEqual([])
    await button(page, 'Start 8 runs').click()
    await shows(page.locator('.toolbar .status'), 'completed')
    const variants = page.getByRole('region', { name: 'Table of variants' }).getByRole('row')
    await eventually(() => variants.last().innerText()).toMatch(
      /candidate\s+2\s+0\.667 \(-0\.333\)\s+\$.*3 of 4\s+1\s+0/s,
    )
    const items = page.getByRole('article')
    await eventually(async () => (await items.allInnerTexts()).map((text) => /^regression/i.test(text))).toEqual([
      true,
      true,
      false,
      false,
    ])
    await shows(items.filter({ hasText: 'A-103' }), 'Stopped at send_voucher')
    expect(existsSync(join(folder, 'vouchers.txt'))).toBe(false)
    expect(await seriousViolations(page)).toEqual([])
    await page.setViewportSize(PHONE.viewport)
    await eventually(() => page.evaluate('document.documentElement.scrollWidth')).toBe(PHONE.viewport.width)
    await page.setViewportSize({ width: 1400, height: 900 })

    await items.filter({ hasText: 'Leaves out ZX4471' }).getByRole('link', { name: 'Diff with baseline' }).click()
    await shows(page.getByRole('main'), 'It is on its way.')

    // A cancelled run ends once its model call has, so the model answers only after the request to cancel.
    const cancelled = page.waitForResponse(/\/cancel$/)
    model.options.script = (turn) => cancelled.then(() => supportScript(turn))
    await page.getByRole('link', { name: 'Evaluate' }).click()
    await page.getByRole('region', { name: 'Table of datasets' }).getByRole('link').click()
    await button(page, 'New experiment').click()
    await button(page, 'Start 8 runs').click()
    await button(page, 'Cancel').click()
    await shows(page.locator('.toolbar .status'), 'cancelled')
  })

  test('show why a scorer gave no score, and ask it again', async () => {
    const tracer = ownTracer(stack.url)
    let calls = 0
    tracer.scorer('shaky', () => (calls++ === 0 ? Promise.reject(new Error('The <i>judge</i> is out')) : 0.75))
    await tracer.worker.ready()
    await tracer.task({ taskId: 'unscored' }, () => 'Hello')
    await until(async () => (await client.listScorings('unscored')).scorers[0].status === 'failed')

    const page = await open(`${stack.url}/evaluate`)
    await page.getByRole('link', { name: 'The <i>judge</i> is out' }).click()
    const notice = page.getByRole('region', { name: 'Scorers', exact: true })
    await eventually(() => notice.innerText()).toMatch(/shaky\s+failed\s+The <i>judge<\/i> is out/)
    await button(page, 'Score again').click()
    await notice.waitFor({ state: 'detached' })
    await shows(page.locator('.run-header'), '0.75')
  })
})
