import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { WebSocket } from 'ws'
import { createClient } from '../../../shared/client/index.js'
import { createTracer } from '../../../shared/sdk/index.js'
import { createKey } from '../../../shared/server/access/keys.js'
import { NGINX, ROOT, startInstance, startNginx, startStack, tempFolder, until } from '../../support/index.js'
import { describeInChromium, eventually, open, runStatus, shows } from './browser.js'

const BASE = '/tools/tracewire'
const SHIPPED = readFileSync(join(ROOT, 'infra/deploy/nginx/nginx.conf'), 'utf8')
/** Like a site that has other things at its root. */
const PASSING = SHIPPED.replace('location / {', `location / { return 418; }\nlocation ${BASE} {`)
const STRIPPING = PASSING.replace(
  'proxy_pass http://tracewire;',
  `if ($request_uri ~ "^${BASE}/?(?<rest>.*)") {}
   proxy_pass http://tracewire/$rest;
   proxy_set_header X-Forwarded-Prefix ${BASE}/;`,
)

describeInChromium('under a sub-path', () => {
  let stack
  let key
  beforeAll(async () => {
    stack = await startStack()
    key = (await createKey(stack.deps.db, { project: 'shop', scopes: ['ingest', 'read', 'control'] })).key
  })
  afterAll(() => stack.stop())

  async function instanceWith(settings) {
    const instance = await startInstance(stack, settings)
    onTestFinished(() => instance.stop())
    return instance.url
  }

  test.skipIf(!NGINX).each([
    ['TRACEWIRE_BASE_PATH', PASSING, { basePath: `${BASE}/` }],
    ['X-Forwarded-Prefix', STRIPPING, {}],
  ])('with %s, the console, streams, links and cookie work behind nginx', async (name, config, settings) => {
    const file = join(tempFolder(), 'nginx.conf')
    writeFileSync(file, config)
    const nginx = await startNginx([Number(new URL(await instanceWith(settings)).port)], file)
    onTestFinished(() => nginx.stop())
    const url = nginx.url + BASE
    const page = await open(url)
    const strays = []
    page.on('response', (answer) => [404, 418].includes(answer.status()) && strays.push(answer.url()))
    const linksStayInside = async () => {
      const links = await page.evaluate<string[]>('[...document.querySelectorAll("[href]")].map((link) => link.href)')
      expect(links.filter((link) => !link.startsWith(`${url}/`))).toEqual([])
    }

    await page.getByLabel('API key').fill(key)
    await page.keyboard.press('Enter')
    await page.getByLabel('Search').waitFor()
    expect(await page.context().cookies()).toMatchObject([{ path: BASE }])

    const tracer = createTracer({ url, apiKey: key, worker: false })
    const task = tracer.startTask({ taskId: `${name}/50%`, input: `Through ${name}` })
    await page.getByRole('link', { name: `Through ${name}` }).click()
    await shows(runStatus(page), 'running')
    await page.reload()
    await shows(runStatus(page), 'running')
    task.complete()
    expect(await tracer.shutdown()).toMatchObject({ dropped: 0 })
    await shows(runStatus(page), 'completed')
    await page.getByRole('button', { name: 'Export' }).click()
    await linksStayInside()
    const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('JSON Lines').click()])
    expect(readFileSync(await download.path(), 'utf8')).toContain(`Through ${name}`)

    await page.getByRole('link', { name: 'Usage' }).click()
    await page.locator('[data-card^="By day"]').waitFor()
    await linksStayInside()
    await page.goto(`${url}/api/jobs/${encodeURIComponent(`${name}/50%`)}/trace/page`)
    await shows(runStatus(page), 'completed')
    await page.getByRole('button', { name: 'Sign out' }).click()
    await page.getByLabel('API key').waitFor()
    await eventually(() => page.context().cookies()).toEqual([])
    expect([page.url(), strays]).toEqual([`${url}/`, []])

    const socket = new WebSocket(`${url}/ws`, { headers: { authorization: `Bearer ${key}` } })
    await once(socket, 'open')
    socket.close()
    expect(await createClient({ url }).getOpenApi()).toMatchObject({ servers: [{ url: BASE }] })
    expect((await fetch(`${url}/metrics`)).status).toBe(404)
  })

  test('routes answer without it too, and a prefix that is no path is refused', async () => {
    const url = await instanceWith({ basePath: 'tracewire', only: ['console'] })
    const status = async (path, headers = {}) => (await fetch(url + path, { headers })).status
    expect(
      await Promise.all(['/healthz', '/tracewire/healthz', '/tracewirehealthz'].map((path) => status(path))),
    ).toEqual([200, 200, 404])
    for (const prefix of ['//example.test', '/a"b', '/a/..', '/a;b', 'a'])
      expect(await status('/', { 'x-forwarded-prefix': prefix }), prefix).toBe(400)
  })

  test('pages of the public address may sign in, whatever the Host header is', async () => {
    const url = await instanceWith({ publicUrl: 'https://example.test/tracewire/', only: ['console'] })
    const signIn = (origin) =>
      fetch(`${url}/api/sign-in`, { method: 'POST', headers: { origin }, body: JSON.stringify({ key }) })
    await until(async () => (await signIn('https://example.test')).ok)
    expect((await signIn('https://other.test')).status).toBe(403)
  })
})
