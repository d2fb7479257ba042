import { afterAll, beforeAll, expect, test } from 'vitest'
import { createClient } from '../../../shared/client/index.js'
import { summariseRun } from '../../../shared/client/summary/summarise-run.js'
import { createTracer } from '../../../shared/sdk/index.js'
import { send } from '../../e2e/pipeline/talk.js'
import { newTraceId } from '../../shared/model/otlp/build-spans.js'
import { startStack } from '../../support/index.js'
import { longLoop, longLoopOtlp, loopTexts, QUESTION } from '../../support/long-loop.mjs'
import { describeInChromium, detail, eventually, open, runStatus, runUrl, shows, steps } from './browser.js'

const STEPS = 50
const startOf = (text) => text.trim().split(' ')[0]
const [answer, result] = [loopTexts().answer, loopTexts().result].map((text) => (step) => startOf(text(step)))

describeInChromium('opening a long run', () => {
  const trace = newTraceId()
  let stack
  beforeAll(async () => {
    stack = await startStack()
    const tracer = createTracer({ url: stack.url })
    await tracer.agent('loop', (task) => longLoop(task, STEPS)).run(QUESTION, { taskId: 'sdk' })
    await tracer.shutdown()
    await send(stack.url, [{ taskId: 'sdk', type: 'tool', payload: { name: 'wipe', phase: 'complete', denied: true } }])
    for (const body of longLoopOtlp(trace, STEPS)) {
      await fetch(`${stack.url}/v1/traces`, { method: 'POST', body, headers: { 'content-type': 'application/json' } })
    }
  })
  afterAll(() => stack?.stop())

  const getJson = async (path) => (await fetch(`${stack.url}/api/sessions/${path}`)).json()
  const lastCall = async (id) => (await getJson(`${id}/outline`)).steps.findLast(({ type }) => type === 'llm').spanId

  /** Opens a run whose stream gives one event, and the rest once `release` is called. */
  async function openHeld(id, query) {
    const page = await open(stack.url)
    const [first] = (await getJson(`${id}/events?limit=1`)).events
    const body = `id: ${first.id}\ndata: ${JSON.stringify(first)}\n\n`
    const stream = `**/api/sessions/${id}/stream*`
    await page.route(stream, (route) => route.fulfill({ contentType: 'text/event-stream', body }))
    await page.goto(runUrl(stack.url, id, query))
    return { page, release: () => page.unroute(stream) }
  }

  test.each(['sdk', trace])('reads the last call of %s before its events arrive, and the same after', async (id) => {
    const { page, release } = await openHeld(id, `?step=${encodeURIComponent(await lastCall(id))}`)
    const prompt = detail(page).locator('[data-section=Prompt]')
    await shows(detail(page).locator('[data-section=Reply]'), answer(STEPS - 1))
    await shows(prompt, result(STEPS - 2))
    await shows(prompt, `Show the whole prompt, ${2 * STEPS} messages`)
    // Until the Markdown renderer has loaded, a message is plain text without paragraphs.
    await prompt.locator('.prose p').first().waitFor()
    const fetched = await prompt.innerText()
    expect(fetched).not.toContain(result(STEPS - 3))

    await release()
    const { eventCount } = await getJson(id)
    await shows(page.locator('.scrubber-place'), eventCount.toLocaleString('en'))
    await eventually(() => prompt.innerText()).toBe(fetched)
  })

  test('copies the summary that the MCP server gives', async () => {
    const page = await open(runUrl(stack.url, 'sdk'), { permissions: ['clipboard-read', 'clipboard-write'] })
    await page.getByRole('button', { name: 'Copy for an AI assistant' }).click()
    await page.getByRole('button', { name: 'Copied' }).waitFor()
    const copied = await page.evaluate(() => navigator.clipboard.readText())
    expect(copied).toBe(await summariseRun(createClient({ url: stack.url }), { sessionId: 'sdk' }))
    expect(copied).toContain(`the 2 above, ${STEPS - 1} more times`)
  })

  test('shows a denied call as denied, from the outline and from its events', async () => {
    const { spanId } = (await getJson('sdk/outline')).steps.at(-1)
    const { page, release } = await openHeld('sdk', `?step=${encodeURIComponent(spanId)}`)
    const status = detail(page).locator('.detail-head .wide-only .status')
    await shows(status, 'denied')
    await release()
    await detail(page).getByRole('button', { name: 'Replay from here' }).waitFor()
    await shows(status, 'denied')
    await shows(steps(page).last(), 'denied')
  })

  test('shows the first steps before the totals, and an OTLP span as it was sent', async () => {
    const page = await open(stack.url)
    const held = []
    await page.route(`**/api/sessions/${trace}`, (route) => held.push(route))
    await page.goto(runUrl(stack.url, trace, `?view=raw&step=${await lastCall(trace)}`))
    await shows(detail(page), 'otlp_span')
    expect(await detail(page).innerText()).not.toContain('abridged')
    await page.getByRole('status', { name: 'Loading the totals' }).waitFor()
    for (const route of held) await route.continue()
    await shows(runStatus(page), 'completed')
  })
})
