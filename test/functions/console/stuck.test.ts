import { expect, onTestFinished, test } from 'vitest'
import { postNotes } from '../../support/events.js'
import { startInstance, startStack } from '../../support/index.js'
import { describeInChromium, open, seriousViolations, shows } from './browser.js'

describeInChromium('a stall', () => {
  test('is a banner for as long as it lasts, which names Postgres if that is away', async () => {
    const stack = await startStack({
      only: ['ingest', 'query', 'gateway', 'confirm', 'console'],
      redeliverAfterMs: 300,
    })
    onTestFinished(() => stack.stop())
    await postNotes(stack.url, 'waiting', ['a'])
    const page = await open(stack.url)
    const banner = page.getByRole('status').filter({ hasText: 'Storing is stuck.' })
    await shows(banner, 'Check that persist is running')
    expect(await banner.innerText()).toMatch(/has waited \d+ s\./)
    expect(await seriousViolations(page)).toEqual([])

    await stack.backends.postgres.stop()
    await shows(banner, 'Postgres is not answering.')
    await stack.backends.postgres.start()
    const persist = await startInstance(stack, { only: ['persist'] })
    onTestFinished(() => persist.stop())
    await banner.waitFor({ state: 'detached' })
  })
})
