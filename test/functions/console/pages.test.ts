import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { runInNewContext } from 'node:vm'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { request, send } from '../../e2e/pipeline/talk.js'
import { ROOT, startStack } from '../../support/index.js'
import { buildConsole } from './build-console.js'
import { messagesOf, smallRun } from './sample-runs.js'

const AS_BROWSER = { headers: { accept: 'text/html' } }

let stack
beforeAll(async () => {
  ;[stack] = await Promise.all([startStack(), buildConsole()])
})
afterAll(() => stack?.stop())

async function tracePage(id) {
  const { body } = await request(`${stack.url}/api/jobs/${encodeURIComponent(id)}/trace/page`)
  const [, script] = /<script nonce="[\w-]+">(window\.__TRACE__ = .*?)<\/script>/s.exec(body)
  const window = {}
  runInNewContext(script, { window })
  return { body, script, trace: window.__TRACE__ }
}

test('a page allows only its own files and scripts with a fresh nonce', async () => {
  const [first, second] = await Promise.all([request(stack.url), request(`${stack.url}/runs/a%2Fb`)])
  const policy = first.headers.get('content-security-policy')
  const [, nonce] = /script-src 'self' 'nonce-([\w-]+)';/.exec(policy)
  expect(policy).toMatch(/^default-src 'none'.*frame-ancestors 'none'$/)
  expect(policy).not.toMatch(/unsafe|https?:|\*/)
  expect(first.body.match(/<script[^>]*>/g).filter((tag) => !tag.includes(`nonce="${nonce}"`))).toEqual([])
  expect(second.status).toBe(200)
  expect(second.body).not.toContain(nonce)

  const asset = await request(stack.url + /src="(\/assets\/[^"]+)"/.exec(first.body)[1])
  expect(Object.fromEntries(asset.headers)).toMatchObject({
    'content-type': 'text/javascript; charset=utf-8',
    'content-encoding': 'gzip',
    'cache-control': expect.stringContaining('immutable'),
  })
})

function built(extension) {
  const folder = join(ROOT, 'dist/console/assets')
  const names = readdirSync(folder).filter((name) => name.endsWith(extension))
  return names.map((name) => readFileSync(join(folder, name), 'utf8')).join('\n')
}

test('a page starts with under 700 KB of script, and the console holds no schema', async () => {
  const paths = (await request(stack.url)).body.match(/\/assets\/[^"]+\.js/g)
  const sizes = paths.map((path) => readFileSync(join(ROOT, 'dist/console', path)).length)
  expect(sizes.reduce((sum, size) => sum + size)).toBeLessThan(700_000)
  expect(built('.js').includes('ZodError')).toBe(false)
})

test('styles/mantine.css has the styles of every Mantine component in use', () => {
  const classesIn = (text) => new Set(text.match(/\bm_[0-9a-f]{6,8}\b/g))
  const styled = classesIn(readFileSync(join(ROOT, 'node_modules/@mantine/core/styles.css'), 'utf8'))
  const used = [...classesIn(built('.js'))].filter((name) => styled.has(name))
  const shipped = classesIn(built('.css'))
  expect(used.length).toBeGreaterThan(50)
  expect(used.filter((name) => !shipped.has(name))).toEqual([])
})

test('what is not found is a page for a browser and JSON for a program', async () => {
  const answerTo = async (path, init) => {
    const { status, body } = await request(stack.url + path, init)
    return [status, body.code ?? 'page']
  }
  expect(await answerTo('/nowhere', AS_BROWSER)).toEqual([404, 'page'])
  expect(await answerTo('/nowhere')).toEqual([404, 'route_not_found'])
  expect(await answerTo('/api/nowhere', AS_BROWSER)).toEqual([404, 'route_not_found'])
  expect(await answerTo('/api/jobs/none/trace/page', AS_BROWSER)).toEqual([404, 'page'])
  expect(await answerTo('/api/jobs/none/trace/page')).toEqual([404, 'session_not_found'])
  expect(await answerTo('/assets/..%2F..%2F..%2Fnode_modules%2Freact%2Findex.js')).toEqual([404, 'route_not_found'])
})

test('window.__TRACE__ is plain JSON that equals the trace route', async () => {
  const input = '</script><!-- <script> $& \u2028 __CSP_NONCE__'
  await send(stack.url, smallRun('same', { input }))
  const { script, body } = await tracePage('same')
  const { steps, execution_tree: tree, timeline } = (await request(`${stack.url}/api/jobs/same/trace`)).body
  const json = script.slice('window.__TRACE__ = '.length, -1)
  expect(JSON.parse(json)).toEqual({ job_id: 'same', goal: input, status: 'completed', steps, tree, timeline })
  expect(body).toContain('<h1>&lt;/script&gt;&lt;!-- &lt;script&gt; $&amp;')
})

test('window.__TRACE__ keeps a key named __proto__, and a chain 10,000 deep', async () => {
  const input = JSON.parse('{ "__proto__": { "polluted": true } }')
  const chain = Array.from({ length: 10_000 }, (_, n) => [
    'node_started',
    {
      node_id: `n${n}`,
      trace_span_id: `s${n}`,
      parent_span_id: n === 0 ? 'root' : `s${n - 1}`,
      input: n === 0 ? input : undefined,
    },
  ])
  await send(stack.url, messagesOf('deep', chain))
  const { trace } = await tracePage('deep')
  expect(Object.keys(trace.timeline[0].payload.input)).toEqual(['__proto__'])
  expect(Object.keys(trace.tree.children[0].input)).toEqual(['__proto__'])
  let deepest = trace.tree
  while (deepest.children) deepest = deepest.children[0]
  expect(deepest.span_id).toBe('s9999')
})
