import { setTimeout as sleep } from 'node:timers/promises'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { createClient } from '../../../shared/client/index.js'
import { createTracer } from '../../../shared/sdk/index.js'
import { startStack } from '../../support/index.js'
import { describeInChromium, eventually, open, runStatus, runUrl, seriousViolations, shows } from './browser.js'

describeInChromium('stopping a run from the console', () => {
  let stack, tracer
  beforeAll(async () => {
    stack = await startStack()
    tracer = createTracer({ url: stack.url, worker: false })
  })
  afterAll(async () => {
    await tracer?.shutdown()
    await stack?.stop()
  })

  test('a run says why it is paused, and is stopped with the keyboard', async () => {
    const agent = tracer.agent('looper', async (task) => {
      for (;;) await task.model({ model: 'm' }, () => sleep(10, 'Again'))
    })
    const budget = { modelCalls: 3, onExceeded: 'ask' }
    const ended = agent.run('Keep checking', { taskId: 'loop', budget }).catch((error) => error)
    const page = await open(runUrl(stack.url, 'loop'))
    await shows(page.getByRole('article'), 'The run has used its budget of 3 model calls.')
    await page.getByRole('button', { name: 'Stop', exact: true }).press('Enter')
    await page.getByLabel('Reason for stopping').fill('It <b>loops</b>')
    expect(await seriousViolations(page)).toEqual([])
    await page.getByLabel('Reason for stopping').press('Enter')
    expect(await ended).toMatchObject({ code: 'stopped' })
    await shows(runStatus(page), 'aborted')
    await shows(page.locator('.run-header'), 'Stopped. It <b>loops</b>')
    await eventually(() => page.getByRole('button', { name: 'Stop', exact: true }).count()).toBe(0)
    expect(await seriousViolations(page)).toEqual([])
  })

  test('a run that only reports says that it cannot be stopped', async () => {
    await createClient({ url: stack.url }).postEvents([{ taskId: 'plain', type: 'session', payload: {} }])
    const page = await open(runUrl(stack.url, 'plain'))
    await page.getByRole('button', { name: 'Stop', exact: true }).click()
    await shows(page.getByRole('dialog'), 'cannot be stopped')
  })
})
