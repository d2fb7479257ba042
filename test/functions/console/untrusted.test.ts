import { afterAll, beforeAll, expect, test } from 'vitest'
import { createClient } from '../../../shared/client/index.js'
import { createKey, revokeKey } from '../../../shared/server/access/keys.js'
import { send } from '../../e2e/pipeline/talk.js'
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
import { messagesOf, smallRun } from './sample-runs.js'

const PIXEL = 'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=='

/** Every field that has been given markup, so that the test can look for each. */
const fields = new Set()
function markup(field) {
  fields.add(field)
  return `</script><img planted src=x onerror=alert(1)>${field};`
}

const ID = `${markup('id')} a/b%2F?#中文 $&`

function plantedRun(remoteImage) {
  const [agentId, nodeId] = [markup('agentId'), markup('nodeId')]
  const call = { agentId, nodeId }
  const who = {
    agentId,
    userId: markup('userId'),
    agentName: markup('agentName'),
    conversationId: markup('conversationId'),
  }
  const metadata = JSON.parse(
    `{ "__proto__": ${JSON.stringify(markup('proto'))}, ${JSON.stringify(markup('key'))}: 1 }`,
  )
  const content = [
    { type: 'text', text: markup('message') },
    { type: 'image_url', image_url: { url: remoteImage } },
    { type: 'image', data: PIXEL, mimeType: 'image/png' },
  ]
  return messagesOf(ID, [
    ['session', { status: 'running', input: markup('input'), metadata, ...who }],
    ['workflow', { agentTree: { nodes: [{ id: nodeId, name: markup('nodeName'), task: markup('task') }] } }],
    ['snapshot', { nodeIds: [nodeId], context: { variables: { note: markup('variable') }, conversation: [] } }],
    ['agent', { ...call, status: 'start' }],
    ['prompt', { ...call, role: 'system', text: markup('prompt') }],
    ['reasoning_emitted', { node_id: nodeId, text: markup('reasoning') }],
    [
      'llm',
      {
        ...call,
        phase: 'start',
        provider: markup('provider'),
        model: markup('model'),
        messages: [{ role: markup('role'), content }],
      },
    ],
    ['llm', { ...call, phase: 'delta', kind: 'thinking', token: markup('thinking') }],
    ['llm', { ...call, phase: 'complete', output: markup('reply'), usage: { inputTokens: 1, outputTokens: 1 } }],
    [
      'tool',
      {
        ...call,
        name: markup('tool'),
        phase: 'start',
        args: { a: markup('argument') },
        mcp: { serverName: markup('mcp') },
      },
    ],
    ['tool', { ...call, name: markup('tool'), phase: 'error', result: markup('result'), error: markup('error') }],
    ['agent', { ...call, status: 'complete', result: markup('nodeResult') }],
    ['routing', { degradeReason: markup('routing') }],
    ['billing', { billingErrorMessage: markup('billing') }],
    ['phase', { name: markup('phase'), durationMs: 1 }],
    ['environment', { serverInstanceId: markup('environment') }],
    [markup('eventType'), {}],
    ['session', { status: 'running', output: markup('output') }],
  ])
}

describeInChromium('untrusted content and access in the console', () => {
  let stack
  beforeAll(async () => {
    stack = await startStack()
  })
  afterAll(() => stack?.stop())

  test('markup in every field is shown as text, and a remote image is not fetched', async () => {
    // The test's own server under another name: a request for it would fail the test as a foreign one.
    const remoteImage = `${stack.url.replace('127.0.0.1', 'localhost')}/remote.png`
    await send(stack.url, plantedRun(remoteImage))
    await createClient({ url: stack.url }).createConfirmation({
      sessionId: ID,
      toolCallId: 'call',
      toolName: markup('riskyTool'),
      arguments: { path: markup('riskyArgument'), file: 'safe\u202etxt.exe' },
      risk: markup('risk'),
      preview: markup('preview'),
      userMessage: markup('userMessage'),
    })
    const page = await open(`${stack.url}/?group=conversation`)
    let seen = ''
    const look = async (text) => {
      await eventually(() => page.getByRole('main').textContent()).toContain(text)
      seen += await page.getByRole('main').textContent()
      expect(await page.locator('[planted]').count()).toBe(0)
    }

    await look(markup('input'))
    await page.locator('.run-link').click()
    await look(markup('output'))
    expect(page.url()).toBe(runUrl(stack.url, ID))
    for (const [index, field] of ['proto', 'nodeName', 'prompt', 'message', 'argument'].entries()) {
      await steps(page).nth(index).click()
      await look(markup(field))
      if (field !== 'message') continue
      await shows(detail(page), `Remote image, not loaded: ${remoteImage}`)
      await eventually(() =>
        detail(page)
          .locator('img')
          .evaluateAll((all) => all.map((image) => image.naturalWidth)),
      ).toEqual([1])
    }
    for (const [tab, field] of Object.entries({
      Graph: 'task',
      Chain: 'billing',
      Events: 'eventType',
      State: 'variable',
    })) {
      await page.getByRole('tab', { name: tab }).click()
      await look(markup(field))
    }
    const others = {
      '/inbox': markup('userMessage'),
      '/usage?by=agent': markup('agentId'),
      [`/compare?${new URLSearchParams({ a: ID, b: ID })}`]: 'Both runs did the same',
      [`/api/jobs/${encodeURIComponent(ID)}/trace/page`]: 'Execution tree',
    }
    for (const [path, text] of Object.entries(others)) {
      await page.goto(stack.url + path)
      await look(text)
    }
    expect([...fields].filter((field) => !seen.includes(markup(field)))).toEqual([])
    expect(seen).toContain('safe\\u202etxt.exe')
    expect(await page.evaluate('[__TRACE__.job_id, __TRACE__.goal]')).toEqual([ID, markup('input')])
  })

  test('the trace page lists its steps without JavaScript', async () => {
    await send(stack.url, smallRun('plain'))
    const page = await open(`${stack.url}/api/jobs/plain/trace/page`, { javaScriptEnabled: false })
    const items = await page.getByRole('listitem').allTextContents()
    expect(items.map((text) => text.trim())).toEqual([
      'Run job, 70 ms',
      'worker node, 50 ms',
      'small llm, 10 ms',
      'lookup tool, 10 ms',
    ])
  })

  test('once a key exists it asks for one, and a viewer token sees only its own runs', async () => {
    await send(stack.url, [...smallRun('mine', { userId: 'ada' }), ...smallRun('theirs', { userId: 'bo' })])
    const { key } = await createKey(stack.deps.db, { project: 'default', scopes: ['read'] })
    const second = await createKey(stack.deps.db, { project: 'default', scopes: ['read'] })
    await until(async () => (await fetch(`${stack.url}/api/me`)).status === 401)

    const page = await open(`${stack.url}/api/jobs/mine/trace/page`)
    const signIn = async (text) => {
      await page.getByLabel('API key').fill(text)
      await page.keyboard.press('Enter')
    }
    await signIn('wrong')
    await shows(page.getByRole('alert'), 'key')
    expect(await seriousViolations(page)).toEqual([])
    await signIn(key)
    await shows(runStatus(page), 'completed')
    expect(await page.evaluate('document.cookie + JSON.stringify(localStorage) + location.href')).not.toContain(key)
    await page.getByRole('link', { name: 'Inbox' }).click()
    expect(await page.getByRole('link', { name: 'Chat' }).count()).toBe(0)
    await page.getByRole('button', { name: 'Sign out' }).click()
    await signIn(second.key)
    await page.getByRole('link', { name: 'Task of theirs' }).waitFor()
    await revokeKey(stack.deps.db, second.id)
    await page.getByRole('heading', { name: 'Sign in to Tracewire' }).waitFor()

    const { token } = await createClient({ url: stack.url, apiKey: key }).createToken({ userId: 'ada' })
    const viewer = await open(`${stack.url}/?token=${token}`)
    await eventually(() => viewer.locator('.run-link').allInnerTexts()).toEqual(['Task of mine'])
    await viewer.locator('.run-link').click()
    await viewer.reload()
    await shows(viewer.getByRole('tree'), '$0.003')
    await viewer.goto(runUrl(stack.url, 'theirs', `?token=${token}`))
    await shows(viewer.getByRole('main'), 'Run not found')
  })
})
