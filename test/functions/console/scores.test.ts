import { expect, onTestFinished, test } from 'vitest'
import { createClient } from '../../../shared/client/index.js'
import { startStack, until } from '../../support/index.js'
import { describeInChromium, detail, eventually, open, runUrl, seriousViolations, shows, steps } from './browser.js'

describeInChromium('scores', () => {
  test('a person scores a run and a step by keyboard, and finds them in the list and on the usage page', async () => {
    const stack = await startStack()
    onTestFinished(() => stack.stop())
    const client = createClient({ url: stack.url })
    await client.postEvents(
      ['refund', 'other'].flatMap((taskId) => [
        { taskId, type: 'tool', payload: { agentId: 'clerk', name: 'find_order', phase: 'complete' } },
        { taskId, type: 'session', payload: { status: 'completed', input: `The ${taskId} run` } },
      ]),
    )
    await until(async () => (await client.listSessions({ status: 'completed' })).sessions.length === 2)
    const saved = async () => (await client.listScores('refund')).scores
    const page = await open(runUrl(stack.url, 'refund'))
    const { keyboard } = page

    await page.getByRole('button', { name: 'Good run' }).click()
    await page.getByRole('button', { name: 'Good run', pressed: true }).waitFor()
    await keyboard.press('-')
    await page.getByRole('button', { name: 'Bad run', pressed: true }).waitFor()
    expect(await saved()).toMatchObject([{ name: 'feedback', value: 0, source: 'human' }])

    await steps(page).filter({ hasText: 'find_order' }).click()
    await keyboard.press('s')
    await page.getByRole('textbox', { name: 'Label' }).and(page.locator(':focus')).waitFor()
    await keyboard.press('Shift+Tab')
    await keyboard.press('ArrowLeft')
    await keyboard.press('Tab')
    await keyboard.type('wrong-tool')
    await keyboard.press('Tab')
    await keyboard.type('<b>Not this order</b>')
    expect(await seriousViolations(page)).toEqual([])
    await keyboard.press('Control+Enter')
    await shows(detail(page), '<b>Not this order</b>')
    const { spanId } = (await client.getOutline('refund')).steps.find(({ type }) => type === 'tool')
    expect((await saved())[1]).toMatchObject({ spanId, value: 0, label: 'wrong-tool' })

    await page.getByRole('button', { name: 'feedback 0, 1 on steps' }).click()
    await shows(detail(page), 'on find_order')
    expect(await seriousViolations(page)).toEqual([])

    await page.goto(`${stack.url}/usage`)
    const card = page.locator('[data-card="Score: feedback"]')
    await shows(card, '2 scores, mean 0')
    await card.getByRole('link', { name: 'wrong-tool' }).click()
    await shows(page.locator('.run-row'), 'feedback 0 (wrong-tool)')

    await page.goto(stack.url)
    await eventually(() => page.locator('.run-row').count()).toBe(2)
    await page.getByRole('button', { name: 'More filters' }).click()
    await page.getByRole('textbox', { name: 'Score' }).fill('feedback < 0.5')
    await keyboard.press('Enter')
    await eventually(() => page.locator('.run-link').allInnerTexts()).toEqual(['The refund run'])

    await page.goto(runUrl(stack.url, 'refund', `?step=${encodeURIComponent(spanId)}`))
    await page.getByRole('button', { name: 'Delete the score feedback' }).click()
    await eventually(saved).toHaveLength(1)
  })
})
