import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { INVESTIGATION } from '../../../infra/demo/workflow.js'
import { createClient } from '../../../shared/client/index.js'
import { spawnInstance, startBackends, startInstance } from '../../support/index.js'
import {
  describeInChromium,
  detail,
  eventually,
  open,
  runStatus,
  runUrl,
  selectedLabels,
  shows,
  steps,
} from './browser.js'
import { startDemoAgent } from './demo-agent.js'

const FINDING = '48 of the 51 errors since 09:14 read "timed out waiting for a database connection".'
const answersLogs = (turn) => turn.tools.length > 0 && turn.task?.includes('errors') && turn.step === 2

describeInChromium('a live run in the console', () => {
  let backends
  let instance
  let demo
  beforeAll(async () => {
    backends = await startBackends()
    instance = await startInstance(backends)
    demo = await startDemoAgent({ natsUrl: backends.natsUrl })
  })
  afterAll(async () => {
    await demo?.stop()
    await instance?.stop()
    await backends?.stop()
  })

  test("follows the demo from the empty list to a tool's output while it is still running", async () => {
    const page = await open(instance.url)
    await shows(page.getByRole('main'), `curl ${instance.url}/api/events`)
    const release = demo.hold(answersLogs)
    const running = demo.run(INVESTIGATION, 'followed')

    const row = page.getByRole('row').filter({ hasText: INVESTIGATION.prompt })
    await shows(row, 'running')
    await row.click()
    // Nothing is chosen, so the view follows the one call that is still streaming.
    await shows(detail(page).locator('[data-streaming]'), FINDING)

    await steps(page).filter({ hasText: 'search_logs' }).click()
    await shows(detail(page).locator('[data-section=Output]'), 'message: "timed out waiting for a database connection"')
    await eventually(() => selectedLabels(page)).toEqual(['search_logs', 'search_logs', 'search_logs'])
    await eventually(() => runStatus(page).innerText()).toBe('running')

    await page.getByRole('tab', { name: 'Graph' }).click()
    const box = (name) => page.locator('.graph-node').filter({ has: page.getByText(name, { exact: true }) })
    const statuses = () =>
      Promise.all(['Triage', 'Logs', 'Metrics', 'Reporter'].map((name) => box(name).locator('.status').innerText()))
    await eventually(statuses).toEqual(['completed', 'running', 'completed', 'not started'])
    expect((await box('Logs').boundingBox()).y).toBe((await box('Metrics').boundingBox()).y)

    release()
    await running
    await eventually(statuses).toEqual(['completed', 'completed', 'completed', 'completed'])
    await page.getByRole('link', { name: 'Runs' }).click()
    await shows(row, 'completed')
    await shows(row, '$0.0')
  })

  test('goes on when the code of its lesser parts does not arrive', async () => {
    const page = await open(runUrl(instance.url, 'partial'))
    await shows(page.getByRole('main'), 'Run not found')
    await page.route(/\/assets\/.*\.js$/, (route) => route.abort())
    const release = demo.hold(answersLogs)
    const running = demo.run(INVESTIGATION, 'partial')
    await page.getByRole('button', { name: 'Part of this page did not load. Reload' }).waitFor()
    await shows(detail(page).locator('[data-streaming]'), FINDING)
    release()
    await running
    await shows(runStatus(page), 'completed')
  })

  test('survives a server that is killed mid-run, with nothing missing or doubled', async () => {
    const first = await spawnInstance(backends)
    onTestFinished(() => first.kill())
    const page = await open(runUrl(first.url, 'restarted'))
    await shows(page.getByRole('main'), 'Run not found')
    const release = demo.hold(answersLogs)
    const running = demo.run(INVESTIGATION, 'restarted')
    await shows(detail(page).locator('[data-streaming]'), FINDING)
    await page.evaluate('window.sameDocument = true')

    await first.kill()
    await page.getByText('Connection lost').waitFor()
    release()
    await running
    await demo.tracer.flush()
    expect(await runStatus(page).innerText()).toBe('running')

    const second = await startInstance(backends, { port: first.port })
    onTestFinished(() => second.stop())
    await shows(runStatus(page), 'completed')
    const trace = await createClient({ url: instance.url }).getTrace('restarted')
    await eventually(() => steps(page).locator('.step-label').allInnerTexts()).toEqual(
      trace.steps.map(({ label }) => label),
    )
    await shows(page.locator('.scrubber'), `Event ${trace.timeline.length} / ${trace.timeline.length}`)
    await eventually(() => page.getByText('Connection lost').count()).toBe(0)
    expect(await page.evaluate('window.sameDocument')).toBe(true)
  })
})
