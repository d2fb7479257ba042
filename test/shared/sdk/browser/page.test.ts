import { once } from 'node:events'
import { existsSync, readFileSync } from 'node:fs'
import { createServer, request } from 'node:http'
import { join } from 'node:path'
import { chromium } from 'playwright-core'
import { build } from 'vite'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { ekoPlan } from '../../../../infra/demo/model/eko-plan.js'
import { startScriptedModel } from '../../../../infra/demo/model/scripted-model.js'
import manifest from '../../../../package.json' with { type: 'json' }
import { createClient } from '../../../../shared/client/index.js'
import { createTracer } from '../../../../shared/sdk/index.js'
import { chromiumPath } from '../../../functions/console/chromium.js'
import { ROOT, startStack, tempFolder, until } from '../../../support/index.js'
import { replay } from '../integrations/eko/rig.js'
import { shopEko } from './shop.mjs'

const STEPS = 20
const ENTRIES = Object.entries(manifest.exports).filter(([, entry]) => entry.browser)
const imports = Object.fromEntries(ENTRIES.map(([name, { browser }]) => [`tracewire${name.slice(1)}`, browser]))
const PAGE = `<title>Shop</title><script type="importmap">${JSON.stringify({
  imports: { ...imports, '@eko-ai/eko': '/node_modules/@eko-ai/eko/dist/index.esm.js' },
})}</script>`
const PLAN = ekoPlan('Shop', 'Two at once.', [
  { name: 'Buyer', task: 'tea' },
  { name: 'Buyer', task: 'milk' },
  { name: 'Buyer', task: 'sum', dependsOn: [0, 1] },
])

/** Neither of the first two nodes gets an answer until both have asked, at every step. */
function shopScript() {
  const waiting = new Map()
  return async ({ task, step, user }) => {
    if (!task) return { text: PLAN }
    if (task === 'sum') return { text: 'All bought' }
    const key = `${/Run \w+/.exec(user)} ${step}`
    await new Promise((go) => (waiting.has(key) ? go(waiting.get(key)()) : waiting.set(key, go)))
    return step < STEPS ? { toolCalls: [{ name: 'order', args: { item: `${task} ${step}` } }] } : { text: task }
  }
}

describe.skipIf(!chromiumPath && !process.env.REQUIRE_CHROMIUM)('the SDK in a page (needs Chromium)', () => {
  const built = tempFolder()
  let site, origin, stack, client, model, browser, page

  function serve(asked, response) {
    const { url, method, headers } = asked
    if (url.startsWith('/v1/')) {
      const relay = (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers))
      return asked.pipe(
        request(new URL(url, model.baseUrl), { method, headers }, relay).on('error', () => response.destroy()),
      )
    }
    if (url === '/') return response.setHeader('content-type', 'text/html').end(PAGE)
    const file = join(url.startsWith('/dist/') ? built : ROOT, url)
    if (!existsSync(file)) return response.writeHead(404).end()
    response.setHeader('content-type', 'text/javascript; charset=utf-8').end(readFileSync(file))
  }

  /** Runs a function in the page. It travels as text, so that its `load` can be the page's own `import`. */
  const inPage = (run, ...args) =>
    page.evaluate(`(${run})({ load: (id) => import(id), url: '${stack.url}' }, ...${JSON.stringify(args)})`)

  beforeAll(async () => {
    const configFile = join(ROOT, 'infra/build/browser.config.mjs')
    await build({ configFile, logLevel: 'error', build: { outDir: join(built, 'dist/browser') } })
    site = createServer(serve)
    await once(site.listen(0, '127.0.0.1'), 'listening')
    origin = `http://127.0.0.1:${site.address().port}`
    stack = await startStack({ allowedOrigins: [origin] })
    client = createClient({ url: stack.url })
    model = await startScriptedModel({ script: shopScript() })
    browser = await chromium.launch({ executablePath: chromiumPath, args: ['--disable-background-networking'] })
    page = await browser.newPage()
    await page.goto(origin)
  })
  afterAll(async () => {
    await Promise.all([browser?.close(), model?.stop()])
    site?.close()
    await stack?.stop()
  })

  test('two Eko workflows at once, with parallel agents, have exact totals and replay in Node', async () => {
    const bodies = []
    page.on('request', (sent) => sent.url().endsWith('/api/events') && bodies.push(sent.postData()))
    const outcome = await inPage(async ({ load, url }) => {
      const { createTracer } = await load('tracewire/sdk')
      const { shopEko } = await load('/test/shared/sdk/browser/shop.mjs')
      const [ran, faults] = [[], []]
      const tracer = createTracer({ url, app: 'shop', onError: (error) => faults.push(error.stack) })
      const eko = tracer.enable(shopEko(`${location.origin}/v1`, ran))
      const runs = await Promise.all(['one', 'two'].map((id) => eko.run(`Run ${id}`, id, { agentParallel: true })))
      const { dropped, pending } = await tracer.shutdown(60_000)
      return { results: runs.map(({ result }) => result), ran: ran.length, faults, unsent: dropped + pending }
    })
    expect(outcome).toEqual({ results: ['All bought', 'All bought'], ran: 4 * STEPS, faults: [], unsent: 0 })
    const served = { ...model.served }
    expect(served.requests).toBe(2 * (2 * STEPS + 4))
    const sessions = await Promise.all(['one', 'two'].map((id) => client.getSession(id)))
    expect(sessions.map(({ status }) => status)).toEqual(['completed', 'completed'])
    expect(sessions[0].resources.totalTokens + sessions[1].resources.totalTokens).toBe(
      served.inputTokens + served.outputTokens,
    )
    for (const id of ['one', 'two']) {
      const { modelCalls, toolCalls } = await client.getChain(id)
      expect(modelCalls).toHaveLength(served.requests / 2)
      for (const [node, item] of ['tea', 'milk'].entries()) {
        const ofNode = ({ nodeId }) => nodeId === `${id}-0${node}`
        expect(modelCalls.filter(ofNode)).toHaveLength(STEPS + 1)
        expect(toolCalls.filter(ofNode).map(({ requestArguments }) => requestArguments.item)).toEqual(
          Array.from({ length: STEPS }, (_, step) => `${item} ${step}`),
        )
      }
    }
    // A long history is not sent again with each call, though the server is of another origin.
    expect(bodies.join().split('tea 0: 5').length - 1).toBeLessThan(STEPS)

    const ran = []
    const worker = createTracer({ url: stack.url, app: 'shop' })
    onTestFinished(() => worker.shutdown())
    worker.enable(shopEko(model.baseUrl, ran))
    await worker.worker.ready()
    expect(await replay(client, 'one', {})).toMatchObject({ status: 'completed', result: 'All bought' })
    expect([ran, model.served]).toEqual([[], served])
  })

  test.each([
    [true, ['pay tea']],
    [false, []],
  ])('a risky Eko tool waits for its decision: approved is %s', async (approved, ran) => {
    const plan = ekoPlan('Pay', 'Once.', [{ name: 'Buyer', task: 'tea' }])
    const answers = [{ toolCalls: [{ name: 'pay', args: { item: 'tea' } }] }, { text: 'Done' }]
    model.options.script = ({ task, step }) => (task ? answers[step] : { text: plan })
    const running = inPage(async ({ load, url }) => {
      const tracer = (await load('tracewire/sdk')).createTracer({ url })
      const { shopEko } = await load('/test/shared/sdk/browser/shop.mjs')
      globalThis.ran = []
      await tracer.enable(shopEko(`${location.origin}/v1`, globalThis.ran)).run('Pay')
      await tracer.shutdown()
      return globalThis.ran
    })
    const { id } = await until(async () => (await client.listConfirmations({ status: 'pending' })).confirmations[0])
    expect(await page.evaluate('ran')).toEqual([])
    await client.decideConfirmation(id, { approved })
    expect(await running).toEqual(ran)
  })

  test("the guide's example records its tools", async () => {
    const id = await inPage(async ({ load, url }) => (await load('/examples/browser/read-page.js')).readPage(url))
    expect((await client.getChain(id)).toolCalls).toMatchObject([
      { nodeId: 'main', response: 'Shop' },
      { nodeId: 'main', requestArguments: { title: 'Shop' } },
    ])
  })

  test('tracer.fetch records a call as a session, and says so once beside tasks', async () => {
    model.options.script = () => ({ text: 'Hello' })
    const faults = await inPage(async ({ load, url }) => {
      const faults = []
      const onError = (error) => faults.push(error.message)
      const tracer = (await load('tracewire/sdk')).createTracer({ url, tags: ['fetch'], onError })
      const body = JSON.stringify({ model: 'main', messages: [{ role: 'user', content: 'Hi' }] })
      const ask = async () =>
        (await tracer.fetch(`${location.origin}/v1/chat/completions`, { method: 'POST', body })).json()
      await ask()
      faults.push('alone')
      tracer.agent('idle', () => {})
      await ask()
      await ask()
      await tracer.shutdown()
      return faults
    })
    expect(faults).toEqual(['alone', expect.stringContaining('a session of its own')])
    await until(async () => (await client.listSessions({ tag: 'fetch', status: 'completed' })).sessions.length === 3)
  })

  test('what needs Node is refused by name', async () => {
    const refusals = await inPage(async ({ load, url }) => {
      const { createTracer } = await load('tracewire/sdk')
      const tracer = createTracer({ url })
      const risky = { name: 'pay', args: new Map(), requiresConfirmation: true }
      const attempts = [
        () => createTracer({ natsUrl: 'nats://127.0.0.1' }),
        () => createTracer({ worker: true }),
        () => tracer.worker.serve(),
        () => tracer.wrapTool('pay', () => {}),
        () => tracer.current(),
        () => tracer.task({}, (task) => task.tool(risky, () => 'ran')),
        async () => (await load('tracewire/ai')).traceAi(tracer),
        async () => (await load('tracewire/testing')).replayRecording('run.jsonl'),
      ]
      const told = (error) => `${error.code}: ${error.message.split(' needs')[0]}`
      return Promise.all(attempts.map((attempt) => Promise.resolve().then(attempt).catch(told)))
    })
    const names = ['The option natsUrl', 'Serving replays', 'Serving replays', 'tracer.wrapTool', 'tracer.current']
    names.push('Confirming a call whose arguments are not plain JSON', 'tracewire/ai', 'tracewire/testing')
    expect(refusals).toEqual(names.map((name) => `needs_node: ${name}`))
  })

  test.each(ENTRIES)('%s has every name that it has in Node', async (name, { node }) => {
    const inNode = await import(join(ROOT, node.replace('dist/', '')))
    const names = await inPage(async ({ load }, id) => Object.keys(await load(id)), `tracewire${name.slice(1)}`)
    expect(names).toEqual(expect.arrayContaining(Object.keys(inNode)))
  })

  test('a page whose origin is not allowed is told so, and its risky tool does not run', async () => {
    await page.goto(origin.replace('127.0.0.1', 'localhost'))
    const outcome = await inPage(async ({ load, url }) => {
      const tracer = (await load('tracewire/sdk')).createTracer({ url, timeoutMs: 2000, onError() {} })
      const pay = (task) => task.tool({ name: 'pay', requiresConfirmation: true }, () => 'ran')
      return tracer.task({}, pay).catch((error) => error.message)
    })
    expect(outcome).toMatch(/was not run.*TRACEWIRE_ALLOWED_ORIGINS|TRACEWIRE_ALLOWED_ORIGINS.*was not run/)
  })
})
