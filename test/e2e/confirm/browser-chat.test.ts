import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { chromium } from 'playwright-core'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { startScriptedModel } from '../../../infra/demo/model/scripted-model.js'
import { getJson } from '../../functions/confirm/talk.js'
import { chromiumPath } from '../../functions/console/chromium.js'
import { STORY } from '../../shared/sdk/chat/configs-agent.js'
import { freePort, ROOT, spawnScript, startInstance, startStack, until } from '../../support/index.js'

describe.skipIf(!chromiumPath && !process.env.REQUIRE_CHROMIUM)('a real EventSource (needs Chromium)', () => {
  let stack, front, settings, model, worker, site, browser, page, sitePort

  beforeAll(async () => {
    const example = readFileSync(join(ROOT, 'examples/chat/browser.js'), 'utf8').replace('export ', '')
    site = createServer((_, response) =>
      response.setHeader('content-type', 'text/html').end(`<script>${example}</script>`),
    )
    await once(site.listen(0, '127.0.0.1'), 'listening')
    sitePort = site.address().port
    ;[stack, model] = await Promise.all([startStack(), startScriptedModel({ script: () => ({ text: STORY }) })])
    settings = { port: await freePort(), allowedOrigins: [`http://127.0.0.1:${sitePort}`] }
    front = await startInstance(stack.backends, settings)
    worker = spawnScript('examples/chat/worker.ts', [], {
      env: { TRACEWIRE_URL: stack.url, OPENAI_BASE_URL: model.baseUrl },
    })
    browser = await chromium.launch({ executablePath: chromiumPath, args: ['--disable-background-networking'] })
    page = await browser.newPage()
    await worker.waitFor(/Waiting for chat turns/)
  })
  afterAll(async () => {
    await Promise.all([browser?.close(), worker?.stop(), front?.stop(), model?.stop()])
    site?.close()
    await stack?.stop()
  })

  const turnsOf = async (id) => (await getJson(`${stack.url}/api/agent/conversations/${id}`)).turns

  test('reconnects by itself through a restart mid-answer, and assembles the text', async () => {
    let finish
    const finished = new Promise((resolve) => (finish = resolve))
    model.options.script = () => ({ text: STORY, beforeEnd: () => finished })
    await page.goto(`http://127.0.0.1:${sitePort}`)
    await page.evaluate(
      `text = ''; void (answer = chat('${front.url}', 'restart', 'tell', (piece) => (text += piece)))`,
    )
    await until(() => page.evaluate('text'))
    await front.stop()
    finish()
    front = await startInstance(stack.backends, settings)
    expect(await page.evaluate('answer.then(({ message }) => [message, text])')).toEqual([STORY, STORY])
    expect(await turnsOf('restart')).toHaveLength(1)
  })

  test('stops by itself at the end of the turn if the page never closes it', async () => {
    await page.evaluate(
      `void (source = new EventSource('${front.url}/api/agent/chat/stream?sessionId=left&message=hi'))`,
    )
    await until(() => page.evaluate('source.readyState === EventSource.CLOSED'))
    expect(await turnsOf('left')).toMatchObject([{ ending: { type: 'completed' } }])
  })

  test('a page of another site starts no turn, by a stream, an image, a frame or a blind fetch', async () => {
    await page.goto(`http://localhost:${sitePort}`)
    await page.evaluate((url) => {
      const settled = (target) => new Promise((done) => Object.assign(target, { onload: done, onerror: done }))
      const embed = (tag) =>
        settled(
          document.body.appendChild(
            Object.assign(document.createElement(tag), { referrerPolicy: 'no-referrer', src: url }),
          ),
        )
      const blind = fetch(url, { mode: 'no-cors', referrerPolicy: 'no-referrer' }).catch(() => {})
      return Promise.all([settled(new EventSource(url)), embed('img'), embed('iframe'), blind]).then(() => {})
    }, `${front.url}/api/agent/chat/stream?sessionId=foreign&message=yes`)
    expect(await turnsOf('foreign')).toEqual([])
  })
})
