import { randomBytes } from 'node:crypto'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { readAll, request, send, sessionUrl, stored, trim } from '../../e2e/pipeline/talk.js'
import { type Instance, type Stack, startInstance, startStack, until } from '../../support/index.js'
import { createDiamond } from './diamond.js'
import { ALL_TOOLS, record, timeMachine } from './time-machine.js'

let stack: Stack
let other: Instance
let diamond: ReturnType<typeof createDiamond>
let machine: ReturnType<typeof timeMachine>

beforeAll(async () => {
  // A worker's heartbeats share their connection with snapshots of 20 MB.
  const settings = { workerTimeoutMs: 120_000 }
  stack = await startStack(settings)
  other = await startInstance(stack.backends, { ...settings, only: 'replay' })
  diamond = createDiamond({ url: stack.url, app: 'shop' })
  await diamond.tracer.worker.ready()
  machine = timeMachine(other.url)
})
afterAll(async () => {
  await diamond.tracer.shutdown()
  await other.stop()
  await stack.stop()
})

const sessionOf = async (id) => (await request(sessionUrl(stack.url, id))).body
const DOGS = { variables: { topic: 'dogs' }, allowTools: ALL_TOOLS }

test('an unedited cascade runs nothing, costs nothing, gives the same results and leaves the original as it was', async () => {
  const run = await record(diamond, {}, { userId: 'u1' })
  const [session, events] = [await sessionOf(run.id), await readAll(stack.url, run.id)]
  const replay = await machine.replay(run.id, { nodeId: 'A', cascade: true })

  expect(replay).toMatchObject({ status: 'completed', result: run.output, replayOf: run.id })
  expect(Object.fromEntries(replay.nodes.map(({ nodeId, result }) => [nodeId, result]))).toEqual(run.results)
  expect(run.news()).toEqual([])
  expect(await sessionOf(replay.sessionId)).toMatchObject({
    status: 'completed',
    replayOf: run.id,
    userId: 'u1',
    resources: { totalTokens: 0, llmCalls: 0, toolCalls: 0, errors: 0 },
  })
  expect([await sessionOf(run.id), await readAll(stack.url, run.id)]).toEqual([session, events])
  const diff = await machine.get(`/api/sessions/${encodeURIComponent(run.id)}/diff/${replay.sessionId}`)
  expect(diff).toMatchObject({ firstDivergence: null, delta: { tokens: -60 } })
})

test("a replay marks the calls that are outside the original's allowedTools", async () => {
  const run = await record(diamond, {}, { allowedTools: ['writeA', 'writeB', 'writeC'] })
  const { sessionId } = await machine.replay(run.id, { nodeId: 'B', cascade: true, ...DOGS })
  const marked = ({ unauthorized, tool_name, children = [] }) => (unauthorized ? [tool_name] : children.flatMap(marked))
  const { body } = await request(`${stack.url}/api/jobs/${sessionId}/trace`)
  expect(marked(body.execution_tree)).toEqual(['writeD'])
})

test('with a changed variable the model is asked again, and D sees the new B and the original C', async () => {
  const run = await record(diamond)
  const replay = await machine.replay(run.id, { nodeId: 'B', cascade: true, ...DOGS })
  expect(replay.result).toBe(`D[small plain B[small plain dogs] + ${run.results.C}]`)
  expect(run.news()).toEqual(['model B', 'tool B', 'model D', 'tool D'])

  const diff = await machine.get(`/api/sessions/${encodeURIComponent(run.id)}/diff/${replay.sessionId}`)
  expect(diff.firstDivergence).toMatchObject({ nodeId: 'B', aspect: 'variables' })
  expect(diff.nodes.map(({ nodeId, change }) => `${nodeId} ${change}`).sort()).toEqual([
    'A not_replayed',
    'B changed',
    'C not_replayed',
    'D changed',
  ])
  const { variables } = diff.nodes.find(({ nodeId }) => nodeId === 'B')
  expect(variables.map(({ key }) => key).sort()).toEqual(['fromB', 'topic'])
})

test('a join sees the latest replay of each of its parents', async () => {
  const run = await record(diamond)
  await machine.replay(run.id, { nodeId: 'B', ...DOGS })
  await machine.replay(run.id, { nodeId: 'C', variables: { colour: 'blue' }, allowTools: ALL_TOOLS })
  const replay = await machine.replay(run.id, { nodeId: 'D', allowTools: ALL_TOOLS })
  expect(replay.result).toBe('D[small plain B[small plain dogs] + C[small plain blue]]')

  const [{ before }] = (await machine.get(`/api/sessions/${replay.sessionId}/states`)).nodes
  expect(await machine.get(`/api/contexts/${before}/variables?keys=topic,colour,nothing`)).toEqual({
    variables: { topic: 'dogs', colour: 'blue' },
  })
  const { conversation } = await machine.get(`/api/contexts/${before}/conversation`)
  expect(conversation.map(({ content }) => content).sort()).toEqual([
    run.results.A,
    'B[small plain dogs]',
    'C[small plain blue]',
  ])
})

test('replaying A alone remaps B and C and clears D, until one of them is replayed', async () => {
  const run = await record(diamond)
  const before = await machine.snapshots(run.id)
  expect(before.snapshots).toMatchObject((await sessionOf(run.id)).snapshots)
  const replay = await machine.replay(run.id, { nodeId: 'A' })
  expect(replay.snapshotId).toBe(before.map.A)

  const { map, snapshots, cleared } = await machine.snapshots(run.id)
  const result = snapshots.at(-1)
  expect(result).toMatchObject({ after: 'A', nodeIds: ['B', 'C'], sessionId: replay.sessionId })
  expect({ map, cleared }).toEqual({ map: { A: before.map.A, B: result.id, C: result.id }, cleared: { D: 'B' } })
  expect(await machine.ask(run.id, { nodeId: 'D' })).toMatchObject({
    status: 409,
    body: { code: 'node_cleared', error: expect.stringContaining('Replay "B" or "C" first') },
  })
  await machine.replay(run.id, { nodeId: 'C' })
  expect((await machine.replay(run.id, { nodeId: 'D' })).result).toBe(run.output)
  expect(run.news()).toEqual([])
})

test('a new side effect stops a replay; once allowed it runs once, and no later replay repeats it', async () => {
  const run = await record(diamond)
  const { map } = await machine.snapshots(run.id)
  const stopped = await machine.replay(run.id, { nodeId: 'B', systemPrompt: 'witty' })
  expect(stopped).toMatchObject({
    status: 'failed',
    code: 'new_side_effect',
    reason: expect.stringContaining('writeB'),
  })
  expect(await sessionOf(stopped.sessionId)).toMatchObject({ status: 'error', resources: { errors: 1 } })
  expect((await machine.snapshots(run.id)).map).toEqual(map)
  expect(run.news()).toEqual(['model B'])

  for (const effects of [['model B', 'tool B'], ['model B']]) {
    const allowed = await machine.replay(run.id, { nodeId: 'B', systemPrompt: 'witty', allowTools: ['writeB'] })
    expect(allowed.result).toBe('B[small witty cats]')
    expect(run.news()).toEqual(effects)
  }
})

test('fresh, model and toolResults each change what they name', async () => {
  const run = await record(diamond)
  expect((await machine.replay(run.id, { nodeId: 'C', fresh: true })).result).toBe(run.results.C)
  const edited = await machine.replay(run.id, { nodeId: 'C', model: 'large', toolResults: { writeC: 'pretend' } })
  expect(edited).toMatchObject({ result: 'C[large plain red]', edited: ['model', 'toolResults'] })
  expect(run.news()).toEqual(['model C', 'model C'])
})

test("a replay of a replay keeps its edits, reaches the original's other nodes, and has a map of its own", async () => {
  const run = await record(diamond)
  const first = await machine.replay(run.id, { nodeId: 'B', systemPrompt: 'witty', ...DOGS })
  const { map } = await machine.snapshots(run.id)
  run.news()
  const second = await machine.replay(first.sessionId, { nodeId: 'B' })
  const third = await machine.replay(second.sessionId, { nodeId: 'C' })
  expect([second.result, third.result]).toEqual(['B[small witty dogs]', run.results.C])
  expect(run.news()).toEqual([])
  expect((await machine.snapshots(run.id)).map).toEqual(map)
  const { replays } = await machine.get(`/api/sessions/${encodeURIComponent(run.id)}/replays`)
  expect(replays.map(({ replayOf }) => replayOf)).toEqual([run.id, first.sessionId, second.sessionId])
})

test('one Idempotency-Key gives one replay, on any instance, at once or afterwards', async () => {
  const run = await record(diamond)
  const body = { nodeId: 'B', ...DOGS }
  const key = { 'Idempotency-Key': 'k 1' }
  const machines = [machine, timeMachine(stack.url)]
  const answers = await Promise.all([...machines, ...machines, ...machines].map(({ ask }) => ask(run.id, body, key)))
  await machine.settle(answers[0].body)
  await machine.replay(run.id, { nodeId: 'A' })
  answers.push(await machine.ask(run.id, body, key))
  expect(new Set(answers.map(({ status, body }) => `${status} ${JSON.stringify(body)}`)).size).toBe(1)
  expect(run.news()).toEqual(['model B', 'tool B'])
  expect(await machine.ask(run.id, { nodeId: 'C' }, key)).toMatchObject({ body: { code: 'idempotency_key_reused' } })
})

test('a step index means the node that the step belongs to', async () => {
  const run = await record(diamond)
  const events = await readAll(stack.url, run.id)
  for (const type of ['agent_start', 'tool_call_start', 'command_committed']) {
    const stepIndex =
      1 + events.findIndex((event) => event.type === type && (event.data.nodeId ?? event.data.node_id) === 'C')
    expect(await machine.replay(run.id, { stepIndex })).toMatchObject({ nodeId: 'C', status: 'completed' })
  }
  for (const stepIndex of [1, 9999]) {
    expect(await machine.ask(run.id, { stepIndex })).toMatchObject({ status: 404, body: { code: 'step_not_found' } })
  }
})

test('a failed run is replayed with its fault removed, and what needs a failed parent is left out by name', async () => {
  const run = await record(diamond, { broken: 'C' })
  expect(await machine.ask(run.id, { nodeId: 'D' })).toMatchObject({ status: 409, body: { code: 'no_snapshot' } })
  expect(await machine.replay(run.id, { nodeId: 'B', cascade: true })).toMatchObject({
    status: 'completed',
    skipped: [{ nodeId: 'D', reason: expect.stringContaining('"C"') }],
  })
  expect(await machine.ask(run.id, { nodeId: 'D' })).toMatchObject({ status: 409, body: { replayFirst: ['C'] } })
  const broken = await machine.replay(run.id, { nodeId: 'C', variables: { colour: 'green' }, allowTools: ALL_TOOLS })
  expect(broken).toMatchObject({
    status: 'failed',
    code: 'node_failed',
    reason: expect.stringContaining('C is broken'),
  })
  expect(broken.reason).not.toContain('hunter2')
  const mended = { nodeId: 'C', cascade: true, variables: { broken: null, colour: 'blue' }, allowTools: ALL_TOOLS }
  expect((await machine.replay(run.id, mended)).result).toBe('D[small plain B[small plain cats] + C[small plain blue]]')
})

test('a value that cannot be restored is named, no tool runs on it, and its replacement is never stored', async () => {
  const run = await record(diamond, { password: 'first-hunter2', callback: () => 1 })
  const { body } = await machine.ask(run.id, { nodeId: 'B' })
  expect(body.unrestorable.map(({ path }) => path)).toEqual(['variables.password', 'variables.callback'])
  await machine.settle(body)
  expect(await machine.ask(run.id, { nodeId: 'B', ...DOGS })).toMatchObject({
    status: 409,
    body: { code: 'unrestorable', error: expect.stringContaining('variables.password (it was redacted)') },
  })
  const variables = { password: 'second-hunter2', callback: null }
  const replay = await machine.replay(run.id, { nodeId: 'B', cascade: true, variables, allowTools: ALL_TOOLS })
  expect(replay.status).toBe('completed')
  expect(await (await fetch(`${sessionUrl(stack.url, replay.sessionId)}/export`)).text()).not.toContain('hunter2')
})

test('a confirmed tool is injected without asking, and a new call of it needs a new approval even when allowed', async () => {
  const decide = async (approved) => {
    const pending = async () => (await request(`${stack.url}/api/confirmations?status=pending`)).body.confirmations[0]
    const { id, sessionId } = await until(pending)
    await request(`${stack.url}/api/confirmations/${id}/decision`, {
      method: 'POST',
      body: JSON.stringify({ approved }),
    })
    return sessionId
  }
  const [run] = await Promise.all([record(diamond, { risky: 'B' }), decide(true)])
  expect((await machine.replay(run.id, { nodeId: 'B', allowTools: ALL_TOOLS })).result).toBe(run.results.B)
  expect(run.news()).toEqual([])

  for (const approved of [false, true]) {
    const [replay, asked] = await Promise.all([machine.replay(run.id, { nodeId: 'B', ...DOGS }), decide(approved)])
    expect(asked).toBe(replay.sessionId)
    expect(run.news()).toEqual(approved ? ['model B', 'tool B'] : ['model B'])
  }
})

test("a node's state shows its own changes and not its parallel sibling's", async () => {
  const run = await record(diamond)
  expect(await machine.get(`/api/sessions/${encodeURIComponent(run.id)}/state?nodeId=C`)).toMatchObject({
    variables: [{ key: 'fromC', after: run.results.C }],
    messages: [{ content: run.results.C }],
    result: run.results.C,
  })
})

test('snapshots that were posted by hand are mapped and readable, whatever their names', async () => {
  const context = JSON.parse('{"variables":{"__proto__":1,"a,b":2,"c":3},"conversation":["x","y","z"]}')
  await send(stack.url, [
    { taskId: 'by-hand', type: 'session', payload: { app: 'nobody' } },
    { taskId: 'by-hand', type: 'snapshot', payload: { nodeIds: ['__proto__'], context } },
  ])
  const { map, snapshots } = await machine.snapshots('by-hand')
  expect(Object.entries(map)).toEqual([['__proto__', snapshots[0].id]])
  const view = (path) => machine.get(`/api/contexts/${snapshots[0].contextRef}/${path}`)
  expect(JSON.stringify(await view('variables?keys=__proto__&keys=a,b'))).toMatch(/"a,b":2/)
  expect(Object.keys((await view('variables?keys=__proto__')).variables)).toEqual(['__proto__'])
  const lastOf = async (lastN) => (await view(`conversation?lastN=${lastN}`)).conversation
  expect(await Promise.all([0, 2, 9].map(lastOf))).toEqual([[], ['y', 'z'], ['x', 'y', 'z']])
  expect((await view('conversation?lastN=-1')).error).toContain('lastN')
  expect(await machine.ask('by-hand', { nodeId: '__proto__' })).toMatchObject({
    status: 503,
    body: { code: 'no_worker', error: expect.stringContaining('"nobody"') },
  })
  expect(await machine.get('/api/sessions/by-hand/replays')).toEqual({ replays: [] })
})

test('what does not exist is a 404, and a bad body a 400 that names the field', async () => {
  const run = await record(diamond)
  const refusal = async (id, body) => {
    const answer = await machine.ask(id, body)
    return `${answer.status} ${answer.body.error}`
  }
  expect(await refusal('nothing', { nodeId: 'A' })).toMatch(/^404 .*"nothing"/)
  expect(await refusal(run.id, { nodeId: 'Z' })).toMatch(/^404 .*"Z".*"A", "B", "C", "D"/)
  expect(await refusal(run.id, { nodeId: 'A', stepIndex: 1 })).toMatch(/^400 .*nodeId or stepIndex/)
  expect(await refusal(run.id, { nodeId: 'A', allowTools: 'writeA' })).toMatch(/^400 .*allowTools/)
  expect(await refusal(run.id, { nodeId: 'A', varibles: {} })).toMatch(/^400 .*varibles/)
  expect((await machine.get('/api/replays/nothing')).code).toBe('replay_not_found')
  expect((await machine.get('/api/contexts/nothing/variables')).code).toBe('context_not_found')
})

test('a 20 MB snapshot is replayed from the archive by a worker that has only NATS, and the map survives a trim', {
  timeout: 300_000,
}, async () => {
  const big = randomBytes(10_000_000).toString('hex')
  const recorder = createDiamond({ url: stack.url, app: 'large', worker: false })
  const run = await record(recorder, { big })
  expect(await recorder.tracer.shutdown(60_000)).toMatchObject({ dropped: 0, pending: 0 })
  const archive = async () => {
    await stored(stack.url)
    await trim(stack.deps)
  }
  await archive()
  const { tracer } = createDiamond({ natsUrl: stack.natsUrl, app: 'large', timeoutMs: 60_000 })
  onTestFinished(() => tracer.shutdown())
  await tracer.worker.ready()
  const replay = await machine.replay(run.id, { nodeId: 'B', cascade: true })
  expect(replay.reason ?? replay.result).toBe(run.output)
  expect(run.news()).toEqual([])

  await archive()
  const { map, snapshots } = await machine.snapshots(run.id)
  const { contextRef, after } = snapshots.find(({ id }) => id === map.D)
  expect(after).toBe('B')
  expect((await machine.get(`/api/contexts/${contextRef}/variables?keys=big`)).variables.big === big).toBe(true)
})
