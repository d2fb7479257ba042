import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest'
import { download } from '../../../functions/query/export/download.js'
import { numbered, post, readAll, request, send, sessionUrl } from '../../e2e/pipeline/talk.js'
import { type Stack, startStack, until } from '../../support/index.js'
import { createDiamond } from '../replay/diamond.js'
import { record, timeMachine } from '../replay/time-machine.js'

let stack: Stack
beforeAll(async () => {
  stack = await startStack()
})
afterAll(() => stack.stop())

async function exported(path) {
  const response = await fetch(path.startsWith('/') ? stack.url + path : path)
  return {
    status: response.status,
    headers: response.headers,
    text: Buffer.from(await response.arrayBuffer()).toString(),
  }
}
const exportOf = (id, query) => exported(`${sessionUrl(stack.url, id)}/export?${query}`)

/** RFC 4180, strictly: anything else leaves text unread. */
function parseCsv(text) {
  const rows = [[]]
  let read = 0
  for (const [all, quoted, bare, end] of text.matchAll(/(?:"((?:[^"]|"")*)"|([^",\r\n]*))(,|\r\n)/gy)) {
    rows.at(-1).push(quoted?.replaceAll('""', '"') ?? bare)
    if (end !== ',') rows.push([])
    read += all.length
  }
  expect(read).toBe(text.length)
  const [header, ...records] = rows.slice(0, -1)
  return records.map((cells) => Object.fromEntries(cells.map((cell, at) => [header[at], cell])))
}

test('an export posted twice to an empty server gives the same tree and totals, and can be replayed there', async () => {
  const diamond = createDiamond({ url: stack.url, worker: false })
  const run = await record(diamond)
  await diamond.tracer.shutdown()
  const [lines, json] = [await exportOf(run.id, 'format=jsonl'), await exportOf(run.id, 'format=json')]
  expect(lines.text.trimEnd().split('\n').map(JSON.parse)).toEqual(JSON.parse(json.text))
  expect(JSON.parse((await exportOf(run.id, 'format=json&contexts=false')).text)).toEqual(
    await readAll(stack.url, run.id),
  )

  const empty = await startStack()
  const worker = createDiamond({ url: empty.url })
  try {
    for (const { text } of [lines, json]) expect((await post(empty.url, text)).body.rejected).toEqual([])
    const view = async (url) => {
      const { resources, status, eventCount } = (await request(sessionUrl(url, run.id))).body
      const trace = (await request(`${url}/api/jobs/${encodeURIComponent(run.id)}/trace`)).body
      // Event ids are given by each server.
      const tree = JSON.stringify(trace.execution_tree, (key, value) => (key === 'event_ids' ? undefined : value))
      return { resources, status, eventCount, tree: JSON.parse(tree), durations: trace.node_durations }
    }
    expect(await view(empty.url)).toEqual(await view(stack.url))
    expect((await timeMachine(empty.url).replay(run.id, { nodeId: 'B', cascade: true })).result).toBe(run.output)
    expect(run.news()).toEqual([])
  } finally {
    await worker.tracer.shutdown()
    await empty.stop()
  }
})

test('CSV has a byte order mark, whole rows, and no cell that a spreadsheet would run or spill', async () => {
  const formulas = ['=1+1', '+1', '-1', '@SUM(A1)', '\t=1', '\r=1', '  =1', '\n=1', '＝1']
  const plain = ['a,"b"\r\nc', '确认', 'x;=1+1']
  const messages = [...formulas, ...plain].map((name) => ({ taskId: '=csv', type: name, id: name, payload: { name } }))
  await send(stack.url, [...messages, { taskId: '=csv', type: 'long', payload: { text: `x${'😀'.repeat(40_000)}` } }])
  const { text, headers } = await exportOf('=csv', 'format=csv')
  expect([text[0], headers.get('content-type')]).toEqual(['\uFEFF', 'text/csv; charset=utf-8'])
  const rows = parseCsv(text.slice(1))
  const expected = [...formulas.map((name) => `'${name}`), ...plain]
  expect(rows.slice(0, -1).map(({ sessionId, type, sourceId, name }) => [sessionId, type, sourceId, name])).toEqual(
    expected.map((cell) => ["'=csv", cell, cell, cell]),
  )
  expect(rows.at(-1).data).toMatch(/😀…\[cut\]$/u)
  expect(rows.at(-1).data.length).toBeLessThan(32_767)
})

test("Markdown has users' text only inside code that it cannot leave", async () => {
  const nasty = '``x` <img src=x>\n````\n# EVIL [a](b)\r```\u001b[2J'
  await send(stack.url, [
    { taskId: nasty, type: 'session', payload: { input: nasty, agentName: nasty, userId: nasty } },
    { taskId: nasty, type: 'tool', payload: { name: nasty, phase: 'error', error: nasty, [nasty]: nasty } },
    { taskId: nasty, type: nasty },
    ...['Hel', 'lo'].map((token) => ({ taskId: nasty, type: 'llm', payload: { phase: 'delta', token } })),
  ])
  const { text, headers } = await exportOf(nasty, 'format=markdown')
  const outsideCode = text
    .replace(/^(`{3,})(text|json)\n[\s\S]*?^\1`*$/gm, '')
    .replace(/(?<!`)(`+)(?!`).*?(?<!`)\1(?!`)/g, '')
  expect(text).toContain('# EVIL [a](b)')
  expect(text).toContain('Hello')
  expect(text).not.toContain('\u001b')
  expect(outsideCode).toContain('## Steps')
  expect(outsideCode).not.toMatch(/EVIL|<img|`/)
  expect(headers.get('content-disposition')).toBe('attachment; filename="tracewire-_x_img_src_x_EVIL_a_b_2J.md"')
})

test.each(['jsonl', 'json', 'csv'])('%s of one session is written without folding it', async (format) => {
  await send(stack.url, numbered(`unfolded-${format}`, 1, 3))
  const folding = vi.spyOn(stack.deps.folds, 'get')
  onTestFinished(() => folding.mockRestore())
  expect((await exportOf(`unfolded-${format}`, `format=${format}`)).text.match(/note/g)).toHaveLength(3)
  expect((await exportOf('absent', `format=${format}`)).status).toBe(404)
  expect(folding).not.toHaveBeenCalled()
})

test('a file name keeps letters of any script', async () => {
  await send(stack.url, numbered('../订单"1', 1, 1))
  expect((await exportOf('../订单"1', '')).headers.get('content-disposition')).toBe(
    `attachment; filename="tracewire-___1.jsonl"; filename*=UTF-8''tracewire-_%E8%AE%A2%E5%8D%95_1.jsonl`,
  )
})

test('the list filters pick the sessions, across pages, in every format', async () => {
  const ids = Array.from({ length: 230 }, (_, n) => `many-${n}`)
  await send(stack.url, [
    ...ids.map((taskId) => ({ taskId, type: 'session', payload: { userId: 'many' } })),
    ...numbered('many-0', 1, 2500),
    { taskId: 'stranger', type: 'session', payload: { userId: 'other' } },
  ])
  const list = (query) => exported(`/api/export?userId=many&${query}`)
  const rows = await until(async () => {
    const found = parseCsv((await list('format=csv&rows=sessions')).text.slice(1))
    return found.length === ids.length && found
  })
  expect(rows.map(({ sessionId }) => sessionId).sort()).toEqual(ids.toSorted())
  expect(new Set(JSON.parse((await list('format=json')).text).map(({ id }) => id)).size).toBe(2730)
  expect(JSON.parse((await list('format=otlp')).text).resourceSpans).toHaveLength(230)

  const nothing = async (format) => (await exported(`/api/export?userId=nobody&format=${format}`)).text
  expect(await Promise.all(['jsonl', 'json', 'otlp'].map(nothing))).toEqual(['', '[]\n', '{"resourceSpans":[]}\n'])
  expect(await nothing('csv')).toMatch(/^\uFEFFsessionId,[^\n]*\r\n$/)
})

test('a bad format or filter is a 400 that names it, and an unknown session a 404', async () => {
  expect(await exported('/api/export?format=xml')).toMatchObject({
    status: 400,
    text: expect.stringContaining('format'),
  })
  expect(await exported('/api/export?from=soon')).toMatchObject({ status: 400, text: expect.stringContaining('from') })
  expect((await exportOf('nothing', '')).status).toBe(404)
})

test('a download makes a piece only when the last was taken, and a failure halfway is an error', async () => {
  let made = 0
  async function* pieces() {
    while (made < 3) yield String(++made)
    throw new Error('the store went away')
  }
  const reader = (await download(pieces(), { name: 'a', extension: 'txt', type: 'text/plain' })).body.getReader()
  for (const expected of [1, 2, 3]) {
    await reader.read()
    await new Promise(setImmediate)
    expect(made).toBe(expected)
  }
  await expect(reader.read()).rejects.toThrow('the store went away')
})
