import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { createTracer } from '../../../shared/sdk/index.js'
import { range, readAll, request, sessionUrl } from '../../e2e/pipeline/talk.js'
import { freePort, spawnScript, startStack, until } from '../../support/index.js'
import { startRelay } from './relay.js'

let stack
beforeAll(async () => {
  stack = await startStack()
})
afterAll(() => stack.stop())

function open(options = {}) {
  const errors = []
  const tracer = createTracer({ url: stack.url, onError: (error) => errors.push(error), ...options })
  onTestFinished(() => tracer.shutdown(0).then(() => {}))
  return { tracer, errors }
}

async function relayed(fault, options = {}) {
  const relay = await startRelay(stack.url, fault)
  onTestFinished(relay.stop)
  return open({ url: relay.url, ...options })
}

const events = async (id, type) => (await readAll(stack.url, id)).filter((event) => event.type === type)
const notes = async (id) => (await events(id, 'note')).map(({ data }) => data.n)
const session = async (id) => (await request(sessionUrl(stack.url, id))).body
const nowhere = async (key) => ({ [key]: `${key === 'url' ? 'http' : 'nats'}://127.0.0.1:${await freePort()}` })

describe.each(['url', 'natsUrl'])('over %s', (key) => {
  const address = () => ({ [key]: stack[key] })

  it('reads back a small event, a 3 MB data URL and a small one, whole and in order', async () => {
    const { tracer } = open(address())
    const image = `data:image/png;base64,${'iVBORw0KGgo+'.repeat(262_144)}`
    const task = tracer.startTask({ taskId: `任务 a.b*> ${key}` })
    for (const n of ['first', image, 'last']) task.emit('note', { n })
    expect(await tracer.shutdown()).toEqual({ sent: 4, dropped: 0, pending: 0 })
    expect(await notes(task.taskId)).toEqual(['first', image, 'last'])
  })

  it('lets a script end by itself, with its events sent', async () => {
    const { code, stdout, stderr } = await spawnScript('test/shared/sdk/short-script.ts', [
      JSON.stringify(address()),
      key,
    ]).exited
    expect([code, stdout, stderr]).toEqual([0, 'finished\n', ''])
    expect((await session(key)).status).toBe('completed')
  })

  it('lets a script end while Tracewire is down, and says what was not sent', async () => {
    const { code, stdout, stderr } = await spawnScript('test/shared/sdk/short-script.ts', [
      JSON.stringify(await nowhere(key)),
    ]).exited
    expect([code, stdout]).toEqual([0, 'finished\n'])
    expect(stderr).toContain('ending with 7 events unsent')
  })

  it('counts at shutdown what it could not send', async () => {
    const { tracer, errors } = open(await nowhere(key))
    const task = tracer.startTask()
    for (const n of range(1, 499)) task.emit('note', { n })
    expect(await tracer.flush(50)).toEqual({ sent: 0, dropped: 0, pending: 500 })
    expect(await tracer.shutdown(50)).toEqual({ sent: 0, dropped: 500, pending: 0 })
    expect(errors.at(-1).message).toMatch(/^500 events were dropped/)
    task.complete()
    expect(tracer.stats().dropped).toBe(501)
  })
})

it('has stored 500 events sent to a slow server when shutdown resolves', async () => {
  const { tracer } = await relayed(() => sleep(200))
  const task = tracer.startTask()
  for (const n of range(1, 500)) await nextTurn(task.emit('note', { n }))
  expect(await tracer.shutdown()).toEqual({ sent: 501, dropped: 0, pending: 0 })
  expect(await notes(task.taskId)).toEqual(range(1, 500))
})

it("keeps each task's order, with nothing twice, through refusals and lost answers", async () => {
  let requests = 0
  const { tracer } = await relayed(async (_, forward) => {
    const turn = requests++ % 4
    if (turn === 0) return forward().then(() => 'cut')
    if (turn === 2) return { status: requests % 8 < 4 ? 429 : 503 }
  })
  const tasks = range(1, 3).map(() => tracer.startTask())
  for (const n of range(1, 200)) {
    for (const task of tasks) task.emit('note', { n })
    if (n % 40 === 0) await tracer.flush()
  }
  expect((await tracer.shutdown()).dropped).toBe(0)
  expect(requests).toBeGreaterThan(8)
  for (const task of tasks) expect(await notes(task.taskId)).toEqual(range(1, 200))
})

it('splits a batch that is too large for a proxy, and gives up only the message that cannot pass', async () => {
  const { tracer } = await relayed((messages) => (JSON.stringify(messages).length > 5000 ? { status: 413 } : undefined))
  const task = tracer.startTask()
  for (const n of range(1, 60)) task.emit('note', { n, pad: 'x'.repeat(n === 30 ? 9000 : 100) })
  expect(await tracer.shutdown()).toMatchObject({ sent: 60, dropped: 1 })
  expect(await notes(task.taskId)).toEqual(range(1, 60).filter((n) => n !== 30))
})

it('sends less after a timeout, and more again once answers are quick', async () => {
  const counts = []
  const { tracer } = await relayed((messages) => {
    counts.push(messages.length)
    if (counts.length === 1) return new Promise(() => {})
    if (counts.length === 2) return { status: 504 }
  })
  const task = tracer.startTask()
  for (const n of range(1, 800)) task.emit('note', { n, pad: 'x '.repeat(500) })
  expect(await tracer.shutdown(25_000)).toEqual({ sent: 801, dropped: 0, pending: 0 })
  expect(counts.slice(0, 5).map((count) => Math.round(count / 50))).toEqual([16, 4, 1, 2, 4])
  expect(await notes(task.taskId)).toEqual(range(1, 800))
}, 40_000)

it('counts a message that the server rejects, and says why', async () => {
  const { tracer, errors } = open()
  tracer.startTask().emit('tool', { phase: 'sideways' })
  expect(await tracer.shutdown()).toEqual({ sent: 1, dropped: 1, pending: 0 })
  expect(errors[0].message).toContain('payload.phase')
})

it('bounds its buffer, keeps the final status, and records the hole', async () => {
  const { tracer } = open({ maxBufferBytes: 20_000 })
  const task = tracer.startTask()
  for (const n of range(1, 1000)) task.emit('note', { n })
  task.complete()
  const { dropped } = await tracer.shutdown()
  expect(dropped).toBeGreaterThan(800)
  expect(await notes(task.taskId)).toEqual(range(1, 1000 - dropped))
  expect((await events(task.taskId, 'events_dropped')).map(({ data }) => data.count)).toEqual([dropped])
  expect((await session(task.taskId)).status).toBe('completed')
})

it('cuts the largest field of a message that is over the limit', async () => {
  const { tracer } = open({ maxMessageBytes: 10_000 })
  const task = tracer.startTask()
  task.emit('note', { n: 1, text: `x${'😀'.repeat(9000)}` })
  await tracer.shutdown()
  const [{ data }] = await events(task.taskId, 'note')
  expect(data).toEqual({ n: 1, text: expect.stringMatching(/^x(😀)+… \[cut from 18001/), truncated: ['text'] })
})

it('samples whole tasks, the same ones in every process', async () => {
  const ids = range(1, 200).map((n) => `sampled-${n}`)
  const seen = []
  for (const _ of range(1, 2)) {
    const taskIds = []
    const { tracer } = await relayed((messages) => void taskIds.push(...messages.map(({ taskId }) => taskId)), {
      sampleRate: 0.25,
    })
    for (const taskId of ids) expect(await tracer.task({ taskId }, (task) => task.tool({ name: 't' }, () => 1))).toBe(1)
    await tracer.shutdown()
    seen.push(taskIds)
  }
  const sampled = new Set(seen[0]).size
  expect(sampled).toBeGreaterThan(30)
  expect(sampled).toBeLessThan(70)
  expect(seen[0]).toHaveLength(sampled * 6)
  expect(seen[1]).toEqual(seen[0])
})

describe('a durable command', () => {
  it('is on record before it runs and before it returns, sampled or not', async () => {
    const { tracer } = open({ sampleRate: 0 })
    const task = tracer.startTask({ userId: 'u' })
    const count = async (type) => (await events(task.taskId, type)).length
    const during = await task.tool({ name: 'pay', durable: true }, () =>
      Promise.all([count('command_emitted'), count('command_committed')]),
    )
    expect([during, await count('command_committed')]).toEqual([[1, 0], 1])
    expect((await session(task.taskId)).userId).toBe('u')
  })

  it.each([503, 401])('does not run when the server answers %i, while an ordinary one does', async (status) => {
    const { tracer } = await relayed(() => ({ status }), { timeoutMs: 300 })
    const task = tracer.startTask()
    const ran = []
    await expect(task.tool({ name: 'pay', durable: true }, () => ran.push('pay'))).rejects.toMatchObject({
      code: 'not_acknowledged',
      message: expect.stringContaining('"pay" was not run'),
    })
    await task.tool({ name: 'read' }, () => ran.push('read'))
    expect(ran).toEqual(['read'])
  })
})

it('finishes the same with NATS stopped, and delivers when it returns', async () => {
  const { tracer } = open({ natsUrl: stack.natsUrl, worker: false })
  const agent = tracer.agent('sum', { add: (node) => node.tool({ name: 'add', args: [1, 2] }, () => 3) })
  const before = await agent.run()
  await tracer.flush()
  await stack.backends.nats.stop()
  const during = await agent.run()
  expect(during.results).toEqual(before.results)
  expect((await tracer.flush(200)).pending).toBeGreaterThan(0)
  await stack.backends.nats.start()
  await until(async () => (await session(during.taskId)).status === 'completed')
  const types = async ({ taskId }) => (await readAll(stack.url, taskId)).map(({ type }) => type)
  expect(await types(during)).toEqual(await types(before))
})

it.each([
  [{ sampleRate: 2 }, 'sampleRate'],
  [{ url: 'localhost:8080' }, 'url: must be an address'],
  [{ redact: [5] }, 'redact.0'],
  [{ apikey: 'x' }, 'apikey'],
])('names a wrong option: %o', (options, text) => expect(() => createTracer(options)).toThrow(text))
