import { randomUUID } from 'node:crypto'
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest'
import { createTracer } from '../../../../shared/sdk/index.js'
import { confirmationsOf, decide, getJson, pendingIn, sessionOf, typesOf } from '../../../functions/confirm/talk.js'
import { readAllEvents } from '../../../support/events.js'
import { freePort, startInstance, startStack, until } from '../../../support/index.js'

const SETTINGS = { workerTimeoutMs: 3000 }
let stack, other
const tracers = []

beforeAll(async () => {
  stack = await startStack(SETTINGS)
  other = await startInstance(stack.backends, SETTINGS)
})
afterEach(() => Promise.all(tracers.splice(0).map((tracer) => tracer.shutdown(500))))
afterAll(async () => {
  await other?.stop()
  await stack?.stop()
})

/** Calls a risky tool in a task of its own. `settled` never rejects. */
function callRisky(tracerOptions, args = { path: '/etc' }, toolOptions = {}, body = () => 'wiped') {
  const tracer = createTracer({ onError: () => {}, ...tracerOptions })
  tracers.push(tracer)
  const run = vi.fn(body)
  const wipe = tracer.wrapTool('wipe', run, { requiresConfirmation: true, ...toolOptions })
  const taskId = randomUUID()
  let task
  const result = tracer.task({ taskId, input: 'Clean up' }, (started) => {
    task = started
    return wipe(args)
  })
  return { tracer, run, taskId, task, settled: result.catch((error) => error) }
}

describe.each(['url', 'natsUrl'])('with only a %s', (way) => {
  const address = () => ({ [way]: stack[way] })

  test('a risky tool waits, and runs once when it is approved', async () => {
    const { run, taskId, settled, tracer } = callRisky({ ...address(), sampleRate: 0 })
    const asked = await pendingIn(other.url, taskId)
    expect(asked).toMatchObject({ toolName: 'wipe', arguments: { path: '/etc' }, userMessage: 'Clean up' })
    expect((await sessionOf(other.url, taskId)).status).toBe('paused')
    expect(run).not.toHaveBeenCalled()

    await decide(other.url, asked.id, { reply: '确认' })
    expect(await settled).toBe('wiped')
    expect(run.mock.calls).toEqual([[{ path: '/etc' }]])
    await tracer.flush()
    expect((await typesOf(stack.url, taskId)).filter((type) => /^co/.test(type))).toEqual([
      'confirmation_requested',
      'confirmation_decided',
      'confirmation_claimed',
      'command_emitted',
      'command_committed',
      'confirmation_outcome',
    ])
    expect(await confirmationsOf(stack.url, taskId)).toMatchObject([{ outcome: 'succeeded' }])
    expect((await sessionOf(stack.url, taskId)).status).toBe('completed')
  })

  test("a denial is the tool's result", async () => {
    const { run, taskId, settled } = callRisky(address(), undefined, { requiresConfirmation: false, riskLevel: 'high' })
    await decide(other.url, (await pendingIn(stack.url, taskId)).id, { approved: false, reason: 'Not today' })
    expect(await settled).toMatchObject({
      denied: true,
      status: 'denied',
      message: expect.stringContaining('Not today'),
    })
    expect(run).not.toHaveBeenCalled()
  })

  test('arguments larger than a NATS message are shown whole', async () => {
    const text = 'word '.repeat(500_000)
    const { taskId, settled } = callRisky(address(), { text })
    const asked = await pendingIn(stack.url, taskId)
    expect(asked.arguments.text === text).toBe(true)
    expect(asked.preview).toMatch(/more characters; see the arguments\)$/)
    await decide(stack.url, asked.id, { approved: true })
    expect(await settled).toBe('wiped')
  })

  test('if Tracewire cannot be reached, the tool does not run', async () => {
    const nowhere = `${way === 'url' ? 'http' : 'nats'}://127.0.0.1:${await freePort()}`
    const { run, settled } = callRisky({ [way]: nowhere, timeoutMs: 200 })
    expect(await settled).toBeInstanceOf(Error)
    expect(run).not.toHaveBeenCalled()
  })
})

test('if no instance runs the confirm function, the tool does not run', async () => {
  const ingestOnly = await startInstance(stack.backends, { only: ['ingest'] })
  const { run, settled, tracer } = callRisky({ url: ingestOnly.url })
  expect(await settled).toMatchObject({ code: 'route_not_found' })
  expect(run).not.toHaveBeenCalled()
  await tracer.shutdown()
  await ingestOnly.stop()
})

test('ten mixed decisions on two instances run the tool at most once', async () => {
  const { run, taskId, settled } = callRisky({ url: stack.url })
  const { id } = await pendingIn(stack.url, taskId)
  const decisions = Array.from({ length: 10 }, (_, n) =>
    decide(n % 2 ? stack.url : other.url, id, { approved: n % 4 < 2 }),
  )
  const winners = (await Promise.all(decisions)).filter(({ status }) => status === 200)
  await settled
  expect(winners).toHaveLength(1)
  expect(run).toHaveBeenCalledTimes(winners[0].body.status === 'approved' ? 1 : 0)
})

test('an expiry is a denial', async () => {
  const { run, settled } = callRisky({ url: stack.url }, undefined, { confirmation: { ttlMs: 50 } })
  expect(await settled).toMatchObject({ denied: true, status: 'expired' })
  expect(run).not.toHaveBeenCalled()
})

test('the wait outlasts a restart of the server', async () => {
  const port = await freePort()
  let server = await startInstance(stack.backends, { ...SETTINGS, port })
  const { taskId, settled, tracer } = callRisky({ url: server.url })
  const { id } = await pendingIn(stack.url, taskId)
  await server.stop()
  await decide(stack.url, id, { approved: true })
  server = await startInstance(stack.backends, { ...SETTINGS, port })
  expect(await settled).toBe('wiped')
  await tracer.shutdown()
  await server.stop()
})

test('the person sees redacted arguments, and the tool gets the real ones', async () => {
  const args = { user: 'ada', password: 'correct-horse-battery' }
  const { run, taskId, settled } = callRisky({ url: stack.url }, args, {
    confirmation: { preview: ({ user }) => `Reset ${user}` },
  })
  const asked = await pendingIn(stack.url, taskId)
  expect(asked.preview).toBe('Reset ada')
  await decide(stack.url, asked.id, { approved: true })
  await settled
  expect(run).toHaveBeenCalledWith(args)
  expect(JSON.stringify([asked, await readAllEvents(stack.url, taskId)])).not.toContain(args.password)
})

test('arguments that change during the wait are not run', async () => {
  const args = { targets: new Set(['staging']) }
  const { run, taskId, settled } = callRisky({ url: stack.url }, args)
  const { id } = await pendingIn(stack.url, taskId)
  args.targets.add('production')
  await decide(stack.url, id, { approved: true })
  expect(await settled).toMatchObject({ code: 'arguments_changed' })
  expect(run).not.toHaveBeenCalled()
})

test('an aborted task takes its question back', async () => {
  const { run, task, taskId, settled } = callRisky({ url: stack.url })
  const { id } = await pendingIn(stack.url, taskId)
  task.abort()
  expect(await settled).toBeInstanceOf(Error)
  expect((await decide(stack.url, id, { approved: true })).status).toBe(409)
  expect(run).not.toHaveBeenCalled()
})

test('a tracer that shuts down leaves its question open and the session paused', async () => {
  const { tracer, taskId, settled } = callRisky({ url: stack.url })
  await pendingIn(stack.url, taskId)
  await tracer.shutdown()
  expect(await settled).toMatchObject({ code: 'shut_down' })
  expect(await confirmationsOf(stack.url, taskId)).toMatchObject([{ status: 'pending' }])
  expect((await sessionOf(stack.url, taskId)).status).toBe('paused')
})

test('a slow tool is not taken for lost, and its failure is its outcome', async () => {
  let fail
  const slow = () => new Promise((_, reject) => (fail = reject))
  const { taskId, settled } = callRisky({ url: stack.url }, undefined, {}, slow)
  const { id } = await pendingIn(stack.url, taskId)
  await decide(stack.url, id, { approved: true })
  const outlived = stack.backends
    .sql`select 1 from confirmations where id = ${id} and held_at > claimed_at + interval '4 s'`
  await until(async () => (await stack.backends.sql`${outlived}`).length > 0)
  expect((await getJson(`${stack.url}/api/confirmations/${id}`)).outcome).toBe('running')
  fail(new Error('disk is busy'))
  expect(await settled).toMatchObject({ message: 'disk is busy' })
  expect((await getJson(`${stack.url}/api/confirmations/${id}`)).outcome).toBe('failed')
})
