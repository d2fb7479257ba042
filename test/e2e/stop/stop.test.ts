import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { createClient } from '../../../shared/client/index.js'
import { createTracer } from '../../../shared/sdk/index.js'
import { createKey } from '../../../shared/server/access/keys.js'
import { announceStops, requestPause } from '../../../shared/server/stops/request-stop.js'
import { bearer, pendingIn } from '../../functions/confirm/talk.js'
import { runCli, spawnScript, startInstance, startStack, until } from '../../support/index.js'

const SETTINGS = { workerTimeoutMs: 3000 }
let stack, other, client, apiKey, ingestKey

beforeAll(async () => {
  stack = await startStack(SETTINGS)
  const make = async (scopes) => (await createKey(stack.deps.db, { project: 'default', scopes })).key
  apiKey = await make(['ingest', 'read', 'control'])
  ingestKey = await make(['ingest'])
  other = await startInstance(stack.backends, { ...SETTINGS, workerTimeoutMs: 30_000 })
  client = createClient({ url: stack.url, apiKey })
  await until(async () => (await client.getCaller()).keyId)
})
afterAll(async () => {
  await other?.stop()
  await stack?.stop()
})

const overHttp = () => ({ url: other.url, apiKey: ingestKey })
const overNats = () => ({ natsUrl: stack.natsUrl })
const pending = (id) => pendingIn(stack.url, id, bearer(apiKey))
const sessionWhen = (id, holds) =>
  until(async () => {
    const session = await client.getSession(id).catch(() => undefined)
    return session && holds(session) && session
  })
const aborted = (id) => sessionWhen(id, ({ status }) => status === 'aborted')

function open(options = overHttp()) {
  const tracer = createTracer({ worker: false, ...options })
  onTestFinished(async () => void (await tracer.shutdown()))
  return tracer
}

/** An agent that calls a model every 100 ms for ever. */
function loop(tracer, options = {}) {
  const run = { id: options.taskId ?? randomUUID(), calls: 0, callsWhenHeard: undefined, ended: undefined }
  const agent = tracer.agent('loop', async (task) => {
    task.signal.addEventListener('abort', () => (run.callsWhenHeard = run.calls))
    for (;;) await task.model({ model: 'm' }, () => sleep(100, { usage: { inputTokens: ++run.calls } }))
  })
  run.ended = agent.run('go', { ...options, taskId: run.id }).catch((error) => error)
  return run
}

function spawnAgent(args, env = {}) {
  const agent = spawnScript(
    'test/e2e/stop/looping-agent.ts',
    args.map((arg) => JSON.stringify(arg)),
    { env },
  )
  onTestFinished(async () => void (await agent.kill()))
  return agent
}

describe.each([
  ['HTTP', overHttp],
  ['NATS', overNats],
])('over %s', (_, address) => {
  it('a loop begins no call once it hears of a stop at another instance, and its neighbour goes on', async () => {
    const tracer = open(address())
    const neighbour = loop(tracer)
    await until(() => neighbour.calls > 2)
    const run = loop(tracer)
    await sessionWhen(run.id, ({ resources }) => resources.llmCalls > 1)
    expect(await client.stopSession(run.id, { reason: 'Too long' })).toMatchObject({ stopRequested: true })
    expect(await run.ended).toMatchObject({ code: 'stopped', message: 'Too long' })
    expect(run.calls).toBe(run.callsWhenHeard)
    const session = await aborted(run.id)
    expect(session).toMatchObject({ stopReason: 'Too long', resources: { llmCalls: run.calls, errors: 0 } })
    expect([session.stopRequested, session.stoppable]).toEqual([undefined, undefined])

    const then = neighbour.calls
    await until(() => neighbour.calls > then)
    await client.stopSession(neighbour.id, {})
    await neighbour.ended
  })

  it('stops a run that waits at a confirmation', async () => {
    const taskId = randomUUID()
    let ran = false
    const ended = open(address())
      .task({ taskId }, (task) => task.tool({ name: 'wipe', requiresConfirmation: true }, () => (ran = true)))
      .catch((error) => error)
    const { id } = await pending(taskId)
    await client.stopSession(taskId, {})
    expect([(await ended).code, ran]).toEqual(['stopped', false])
    await aborted(taskId)
    expect(await client.getConfirmation(id)).toMatchObject({ status: 'expired' })
  })

  it('lets a process end that has left a task open', async () => {
    const agent = spawnAgent([{ ...address(), worker: false }, { taskId: randomUUID() }], { ABANDON: 'yes' })
    expect(await agent.exited).toMatchObject({ code: 0, stderr: '' })
  })
})

it('lets a running tool finish, aborts the signal, and holds against code that swallows the error', async () => {
  const task = open().startTask()
  const tool = task.tool({ name: 'pay' }, async () => {
    await until(() => task.signal.aborted)
    return 'paid'
  })
  await sessionWhen(task.taskId, ({ stoppable }) => stoppable)
  await client.stopSession(task.taskId, {})
  expect(await tool).toBe('paid')
  expect(await client.getSession(task.taskId)).toMatchObject({ status: 'running', stopRequested: true })
  for (const again of [() => task.tool({ name: 'pay' }, () => 1), () => task.model({}, () => 1)]) {
    await expect(again()).rejects.toMatchObject({ code: 'stopped' })
  }
  expect((await aborted(task.taskId)).resources).toMatchObject({ toolCalls: 1, llmCalls: 0 })
  const { events } = await client.listEvents(task.taskId)
  expect(events.find(({ type }) => type === 'command_committed').data.result).toBe('paid')
})

it('delivers a stop that was asked while the agent was cut off, and not to a later run with that id', async () => {
  let own = await startInstance(stack.backends, SETTINGS)
  onTestFinished(() => own.stop())
  const run = loop(open({ url: own.url, apiKey: ingestKey, onError() {} }))
  await sessionWhen(run.id, ({ stoppable }) => stoppable)
  await own.stop()
  const env = { TRACEWIRE_URL: stack.url, TRACEWIRE_API_KEY: apiKey }
  expect(await runCli(['stop', run.id, '--reason', 'Away'], { env })).toMatchObject({
    code: 0,
    stdout: `Asked ${run.id} to stop: Away\n`,
  })
  const then = run.calls
  await until(() => run.calls > then)
  own = await startInstance(stack.backends, { ...SETTINGS, port: Number(new URL(own.url).port) })
  expect(await run.ended).toMatchObject({ code: 'stopped', message: 'Away' })
  await aborted(run.id)

  const later = loop(open(), { taskId: run.id, budget: { modelCalls: 5 } })
  expect(await later.ended).toMatchObject({ code: 'budget_exceeded' })
  await sessionWhen(run.id, ({ stopReason }) => stopReason === 'The run has used its budget of 5 model calls.')
})

it('refuses a run that has ended or only reports, and a key that cannot control', async () => {
  const [plain, done] = [randomUUID(), randomUUID()]
  await client.postEvents([
    { taskId: plain, type: 'session', payload: { status: 'running' } },
    { taskId: done, type: 'session', payload: { status: 'completed' } },
  ])
  await expect(client.stopSession(plain, {})).rejects.toMatchObject({ status: 409, code: 'not_stoppable' })
  await expect(client.stopSession(done, {})).rejects.toMatchObject({ status: 409, code: 'session_ended' })
  await expect(client.stopSession('none', {})).rejects.toMatchObject({ status: 404 })
  await expect(createClient(overHttp()).stopSession(plain, {})).rejects.toMatchObject({ status: 403 })
})

it("pauses for the server's question: approving goes on, and denying stops", async () => {
  const run = loop(open())
  await sessionWhen(run.id, ({ stoppable }) => stoppable)
  for (const [id, approved] of [
    ['first', true],
    ['second', false],
  ]) {
    const key = { project: 'default', sessionId: run.id }
    await stack.deps.db.transaction((tx) => requestPause(tx, key, { id, question: 'Go on?', requestedBy: 'test' }))
    await announceStops(stack.deps)
    const asked = await pending(run.id)
    expect(asked).toMatchObject({ toolName: 'tracewire.continue', toolCallId: id, preview: 'Go on?' })
    expect(await client.getSession(run.id)).toMatchObject({ status: 'paused', resources: { llmCalls: run.calls } })
    const then = run.calls
    await client.decideConfirmation(asked.id, { approved, reason: 'I say so' })
    if (approved) await until(() => run.calls > then)
  }
  expect(await run.ended).toMatchObject({ code: 'stopped', message: 'Go on? Denied: I say so' })
  await aborted(run.id)
})

describe('a run that is paused at its budget when its process dies', () => {
  const options = () => ({ url: stack.url, apiKey, app: 'loops' })
  const budget = { modelCalls: 2, onExceeded: 'ask' }

  it('goes on in a worker with the same budget if approved, and ends if denied or stopped', async () => {
    const [approved, denied, stopped] = await Promise.all(
      [1, 2, 3].map(async () => {
        const taskId = randomUUID()
        const agent = spawnAgent([options(), { taskId, budget }])
        const asked = await pending(taskId)
        await agent.kill()
        return asked
      }),
    )
    await client.decideConfirmation(approved.id, { approved: true })
    await client.decideConfirmation(denied.id, { approved: false })
    await client.stopSession(stopped.sessionId, { reason: 'Gone' })
    const worker = spawnAgent([options()])
    expect((await aborted(denied.sessionId)).stopReason).toBe('The run was paused. Denied.')
    expect((await aborted(stopped.sessionId)).stopReason).toBe('Gone')
    await pending(approved.sessionId)
    expect(worker.stdout()).toBe('ready\ncall 2\ncall 3\n')
  })
})

describe('a budget', () => {
  async function offline(budget) {
    const gone = await startInstance(stack.backends, SETTINGS)
    await gone.stop()
    return open({ url: gone.url, budget, timeoutMs: 200, onError() {} })
  }

  /** How many of 20 parallel calls of 100 tokens each reach the model, and the codes of the rest. */
  async function inParallel(task) {
    let calls = 0
    const ask = () => task.model({ model: 'm' }, () => sleep(++calls, { usage: { inputTokens: 90, outputTokens: 10 } }))
    const outcomes = await Promise.allSettled(Array.from({ length: 20 }, ask))
    return [calls, ...new Set(outcomes.flatMap(({ reason }) => reason?.code ?? []))]
  }

  it('holds for parallel calls with the server down', async () => {
    const tracer = await offline({ modelCalls: 7 })
    const within = (budget) => inParallel(tracer.startTask({ budget }))
    expect(await within(undefined)).toEqual([7, 'budget_exceeded'])
    expect(await within({ tokens: 450 })).toEqual([5, 'budget_exceeded'])
    expect(await within({ modelCalls: 20, tokens: 2000 })).toEqual([20])
    expect(await within({ onExceeded: 'ask' })).toEqual([7, 'budget_exceeded'])
  })

  it('holds for a run that is not sampled', async () => {
    const tracer = open({ ...overHttp(), sampleRate: 0, budget: { tokens: 300 } })
    expect(await inParallel(tracer.startTask())).toEqual([3, 'budget_exceeded'])
  })

  it('asks once for all parallel calls, and grants the same again', async () => {
    const task = open().startTask({ budget: { modelCalls: 8, onExceeded: 'ask' } })
    const outcome = inParallel(task)
    for (const approved of [true, false]) {
      const { id, preview } = await pending(task.taskId)
      expect(preview).toBe('The run has used its budget of 8 model calls. Allow as much again?')
      await client.decideConfirmation(id, { approved })
    }
    expect(await outcome).toEqual([16, 'budget_exceeded'])
    expect((await client.listConfirmations({ sessionId: task.taskId })).confirmations).toHaveLength(2)
  })

  it('counts time, but not the wait for a person', async () => {
    const task = open().startTask({ budget: { durationMs: 1000 } })
    const risky = task.tool({ name: 'wipe', requiresConfirmation: true }, () => 'wiped')
    const { id } = await pending(task.taskId)
    await sleep(1100)
    await client.decideConfirmation(id, { approved: true })
    await risky
    await task.tool({ name: 'slow' }, () => sleep(1100))
    await expect(task.tool({ name: 'late' }, () => 1)).rejects.toThrow('The run has used its budget of 1 second.')
  })

  it('does not count injected calls', async () => {
    const tracer = open({ url: stack.url, apiKey, app: 'five', worker: true, budget: { modelCalls: 2 } })
    const agent = tracer.agent('five', async (task) => {
      for (let step = 0; step < 5; step++) await task.model({ model: 'm', messages: String(step) }, () => step)
    })
    const { taskId } = await agent.run('go', { budget: { modelCalls: 5 } })
    await Promise.all([tracer.flush(), tracer.worker.ready()])
    const replay = async (edits) => client.getReplay((await client.startReplay(taskId, edits)).replayId, { wait: 30 })
    expect(await replay({})).toMatchObject({ status: 'completed', calls: { injected: { model: 5 } } })
    expect(await replay({ model: 'other' })).toMatchObject({ status: 'failed', code: 'budget_exceeded' })
  })

  it('names a wrong field, and a model that reports no usage', async () => {
    expect(() => createTracer({ budget: { tokens: -1 } })).toThrow('budget.tokens')
    const faults = []
    const tracer = open({ ...overHttp(), onError: ({ code }) => faults.push(code) })
    expect(() => tracer.startTask({ budget: { cost: 1 } })).toThrow(/budget: .*cost/)
    await tracer.task({ budget: { tokens: 10 } }, (task) => task.model({ model: 'm' }, () => 'hi'))
    expect(faults).toEqual(['usage_unknown'])
  })
})
