import { Webhook } from 'standardwebhooks'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { createClient } from '../../../shared/client/index.js'
import { startStack } from '../../support/index.js'
import { failedRun, startReceiver } from '../rules/webhooks/receiver.js'
import { describeInChromium, open, PHONE, seriousViolations, shows } from './browser.js'

const button = (within, name) => within.getByRole('button', { name, exact: true })

describeInChromium('the settings page', () => {
  let stack
  let client
  beforeAll(async () => {
    stack = await startStack({ webhookAllow: '127.0.0.1' })
    client = createClient({ url: stack.url })
  })
  afterAll(() => stack.stop())

  test('adds a webhook, tests it, shows its deliveries and deletes it', async () => {
    const receiver = await startReceiver((n) => (n === 1 ? 500 : 204))
    const page = await open(`${stack.url}/settings`, PHONE)
    const [section, dialog] = [page.getByRole('region', { name: 'Webhooks' }), page.getByRole('dialog')]
    await shows(section, 'No webhooks yet')
    await button(page, 'Add a webhook').click()
    await dialog.getByLabel('URL').fill('no address')
    await page.keyboard.press('Enter')
    await shows(dialog.getByRole('alert'), '"url"')
    await dialog.getByLabel('rule.triggered').uncheck()
    await dialog.getByLabel('URL').fill(receiver.url)
    await page.keyboard.press('Enter')
    const secret = await dialog.locator('code').innerText()
    await page.keyboard.press('Enter')
    await dialog.waitFor({ state: 'detached' })
    expect((await client.listWebhooks()).webhooks[0].events).toHaveLength(3)

    await button(page, 'Send a test').click()
    await shows(section.getByRole('status'), 'The test was delivered')
    const [{ body, headers }] = receiver.requests
    expect(new Webhook(secret).verify(body, headers)).toMatchObject({ type: 'webhook.test' })
    await button(page, 'Send a test').click()
    await shows(section.getByRole('status'), 'answered 500')
    await client.postEvents([failedRun('order-1')])
    await button(page, 'Deliveries').click()
    expect(await section.getByRole('link', { name: 'session.failed' }).getAttribute('href')).toBe('/runs/order-1')
    expect(await section.innerText()).not.toContain('private-path')
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(PHONE.viewport.width)
    expect(await seriousViolations(page)).toEqual([])

    await button(section, 'Delete').click()
    await button(dialog, 'Delete').click()
    await shows(section, 'No webhooks yet')
  })

  test('adds, edits and deletes a rule', async () => {
    const page = await open(stack.url)
    await page.getByRole('link', { name: 'Settings' }).click()
    const [section, dialog] = [page.getByRole('region', { name: 'Rules' }), page.getByRole('dialog')]
    await shows(section, 'No rules yet')
    await button(page, 'Add a rule').click()
    await dialog.getByLabel(/^Name/).fill('daily <b>')
    await dialog.getByLabel('Limit').fill('-1')
    await dialog.getByLabel('Counted for').selectOption('user')
    await dialog.getByLabel('Starts again').selectOption('day')
    await dialog.getByLabel('Action').selectOption('ask')
    await dialog.getByLabel('Only runs').fill('environment = production\ntag=a\n\ntag=b\nmetadata.plan=x=1')
    await button(dialog, 'Save').click()
    await shows(dialog.getByRole('alert'), 'must not be negative')
    expect(await seriousViolations(page)).toEqual([])
    await dialog.getByLabel('Limit').fill('2.5')
    await page.keyboard.press('Enter')
    await shows(section, 'Cost above 2.5 USD for each user, per day')
    await dialog.waitFor({ state: 'detached' })

    await button(page, 'Add a rule').click()
    await dialog.getByLabel(/^Name/).fill('daily <b>')
    await dialog.getByLabel('Limit').fill('9')
    await page.keyboard.press('Enter')
    await shows(dialog.getByRole('alert'), 'There is a rule with this name')
    await button(dialog, 'Close').click()
    await dialog.waitFor({ state: 'detached' })

    await button(section, 'Edit').click()
    await dialog.getByLabel('Counted for').selectOption('session')
    await button(dialog, 'Save').click()
    await shows(section, 'Cost above 2.5 USD for each run')
    const filter = { environment: 'production', tag: ['a', 'b'], metadata: { plan: 'x=1' } }
    expect((await client.listRules()).rules).toEqual([
      {
        name: 'daily <b>',
        metric: 'cost',
        per: 'session',
        above: 2.5,
        action: 'ask',
        filter,
        updatedAt: expect.any(String),
      },
    ])
    await dialog.waitFor({ state: 'detached' })

    await button(section, 'Delete').click()
    await button(dialog, 'Delete').click()
    await shows(section, 'No rules yet')
  })
})
