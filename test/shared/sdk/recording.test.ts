import { createHash } from 'node:crypto'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { range, readAll, request, sessionUrl } from '../../e2e/pipeline/talk.js'
import { startStack } from '../../support/index.js'
import { startRelay } from './relay.js'
import { ownTracer } from './replaying.js'

let stack
beforeAll(async () => {
  stack = await startStack()
})
afterAll(() => stack.stop())

const get = async (path) => (await request(stack.url + path)).body
const session = async (id) => (await request(sessionUrl(stack.url, id))).body
const dataOf = async (id, type) =>
  (await readAll(stack.url, id)).filter((event) => event.type === type).map(({ data }) => data)
const shape = ({ type, tool_name, node_id, children }) => [
  type === 'node' ? node_id : (tool_name ?? type),
  ...(children ?? []).map(shape),
]
const flatten = (node) => [node, ...(node.children ?? []).flatMap(flatten)]
const noise = (seed, length) =>
  createHash('shake256', { outputLength: length / 2 })
    .update(String(seed))
    .digest('hex')

it('hands the agent an awkward tool result untouched, and records its content', async () => {
  const tracer = ownTracer(stack.url)
  const shared = { kept: true }
  const result = {
    big: 10n,
    map: new Map([['k', 'v']]),
    error: new Error('inner'),
    get broken() {
      throw new Error('no access')
    },
    a: shared,
    b: shared,
    self: undefined,
  }
  result.self = result
  const task = tracer.startTask()
  expect((await task.tool({ name: 'odd' }, () => result)) === result).toBe(true)
  expect(result.self === result && result.a === result.b).toBe(true)
  await tracer.flush()
  expect((await dataOf(task.taskId, 'tool_call_complete'))[0].result).toEqual({
    big: '10',
    map: { k: 'v' },
    error: { name: 'Error', message: 'inner' },
    broken: '[Unreadable: no access]',
    a: { kept: true },
    b: { kept: true },
    self: '[Circular]',
  })
})

it('stays aborted after a late completion, with the usage that is known and no open span', async () => {
  const tracer = ownTracer(stack.url)
  const task = tracer.startTask()
  await task.node('one', (node) =>
    node.model({ model: 'm' }, () => ({ usage: { inputTokens: 100, outputTokens: 20 } })),
  )
  void task.node('two', (node) => node.model({ model: 'm' }, () => new Promise(() => {})))
  await nextTurn()
  task.abort('user')
  task.complete('late')
  await tracer.flush()
  expect(await session(task.taskId)).toMatchObject({
    status: 'aborted',
    resources: { inputTokens: 100, outputTokens: 20 },
  })
  const { modelCalls } = await get(`/api/sessions/${task.taskId}/chain`)
  expect(modelCalls.map(({ inputTokens }) => inputTokens)).toEqual([100, undefined])
  const spans = flatten((await get(`/api/jobs/${task.taskId}/trace`)).execution_tree)
  expect(spans.filter((span) => span.status === 'running' || !span.end_time)).toEqual([])
})

it('shows each call as one span under its caller, between its two command events', async () => {
  const tracer = ownTracer(stack.url)
  const inner = tracer.wrapTool('inner', (a, b) => a + b)
  const outer = tracer.wrapTool({
    name: 'outer',
    base: 1,
    execute(input) {
      return inner(this.base, input.n)
    },
  })
  const { taskId, output } = await tracer
    .agent('nest', {
      ask: (node) => node.model({ model: 'm' }, () => ({ usage: { prompt_tokens: 7, completion_tokens: 3 } })),
      act: { dependsOn: ['ask'], run: () => outer.execute({ n: 2 }, { context: 'of a framework' }) },
    })
    .run()
  await tracer.flush()
  expect(output).toBe(3)
  expect(shape((await get(`/api/jobs/${taskId}/trace`)).execution_tree)).toEqual([
    'job',
    ['plan', ['ask', ['llm']], ['act', ['outer', ['inner']]]],
  ])
  expect((await session(taskId)).resources).toMatchObject({ llmCalls: 1, toolCalls: 2, totalTokens: 10 })
  expect((await dataOf(taskId, 'command_emitted')).slice(1).map(({ input }) => input)).toEqual([{ n: 2 }, [1, 2]])
  const types = (await readAll(stack.url, taskId)).map(({ type }) => type)
  expect(types.slice(2, 9)).toEqual(
    'snapshot_taken agent_start command_emitted llm_request_start llm_request_complete command_committed agent_complete'.split(
      ' ',
    ),
  )
})

it('puts a call on the task under the node from which it was made', async () => {
  const tracer = ownTracer(stack.url)
  await tracer.task({ taskId: 'inside' }, (task) => task.node('step', () => task.tool({ name: 'look' }, () => 1)))
  await tracer.flush()
  expect(shape((await get('/api/jobs/inside/trace')).execution_tree)).toEqual(['job', ['step', ['look']]])
})

it('keeps concurrent tasks apart, and gives a call outside any task a task of its own', async () => {
  const tracer = ownTracer(stack.url)
  const where = tracer.wrapTool('where', () => nextTurn().then(() => tracer.current().taskId))
  const ids = range(1, 20).map((n) => `apart-${n}`)
  expect(await Promise.all(ids.map((taskId) => tracer.task({ taskId }, () => nextTurn().then(where))))).toEqual(ids)
  const own = await where()
  await tracer.flush()
  for (const id of [ids[7], own])
    expect(await session(id)).toMatchObject({ status: 'completed', resources: { toolCalls: 1 } })
})

it('passes on the very error, counts it once, and starts no node after it', async () => {
  const tracer = ownTracer(stack.url)
  const error = new Error('out of stock')
  const agent = tracer.agent('fails', {
    a: (node) => node.tool({ name: 'buy' }, () => Promise.reject(error)),
    b: { dependsOn: ['a'], run: () => expect.unreachable() },
  })
  await expect(agent.run('x', { taskId: 'fails' })).rejects.toBe(error)
  await tracer.flush()
  expect(await session('fails')).toMatchObject({ status: 'error', resources: { errors: 1 } })
  expect(JSON.stringify(await readAll(stack.url, 'fails'))).not.toContain('recording.test.ts')
})

it('ends a run as aborted when its signal fires', async () => {
  const tracer = ownTracer(stack.url)
  const abort = new AbortController()
  const agent = tracer.agent('stops', {
    a: () => abort.abort(),
    b: { dependsOn: ['a'], run: () => expect.unreachable() },
  })
  await expect(agent.run('x', { taskId: 'stops', signal: abort.signal })).rejects.toMatchObject({ name: 'AbortError' })
  await tracer.flush()
  expect((await session('stops')).status).toBe('aborted')
})

it.each([
  [{ a: { dependsOn: ['b'], run() {} } }, 'no node "b", on which "a" depends'],
  [{ a: { dependsOn: ['b'], run() {} }, b: { dependsOn: ['a'], run() {} } }, 'cycle'],
  [{ a: {} }, 'no run function'],
])('refuses a graph that cannot run: %#', (nodes, text) =>
  expect(() => ownTracer(stack.url).agent('x', nodes)).toThrow(text),
)

async function onTheWire(options, run, fault = () => undefined) {
  const messages = []
  const relay = await startRelay(stack.url, (batch) => fault(batch) ?? void messages.push(...batch))
  const tracer = ownTracer(relay.url, { worker: false, ...options })
  const taskId = await tracer.task({ input: options.input }, async (task) => {
    await run(task, tracer)
    return task.taskId
  })
  await tracer.flush()
  relay.stop()
  return { messages, ...(await session(taskId)) }
}

it('lets no credential out of the process by any route, while a rule leaves its own fields alone', async () => {
  const secret = { apiKey: 'open-sesame' }
  const text = 'connect to postgres://app:open-sesame@db'
  const { messages, resources } = await onTheWire({ redact: ['name', 'status', /\d+/] }, async (task) => {
    task.variables.set('password', 'open-sesame').set('config', secret)
    task.conversation.push(text)
    await task.node('n1', async (node) => {
      node.prompt('system', text)
      await node.model({ messages: [text] }, (call) => call.delta(text) ?? secret)
      await node.tool(
        { name: 'a', args: secret, mcp: { transportUrl: text } },
        () => node.variables.set('x', secret) && text,
      )
      await node
        .tool({ name: 'b' }, () => Promise.reject(Object.assign(new Error(text), secret)))
        .catch((e) => node.error(e))
      return secret
    })
  })
  expect(JSON.stringify(messages)).not.toContain('sesame')
  expect(resources).toMatchObject({ llmCalls: 1, toolCalls: 2 })
})

describe('snapshots', () => {
  const talk = async (task) => {
    for (const n of range(1, 200))
      await task.node(`n${n}`, (node) => void node.conversation.push({ n, text: noise(n, 1000) }))
  }

  it('store the growing conversation of 200 nodes a few times over, not 200', async () => {
    const { messages, snapshots } = await onTheWire({}, talk)
    const size = JSON.stringify(messages.filter(({ type }) => type === 'snapshot')).length
    expect(size).toBeLessThan(200 * 1000 * 5)
    expect(snapshots).toHaveLength(200)
    const { conversation } = await get(`/api/contexts/${snapshots.at(-1).contextRef}/conversation`)
    expect(conversation).toEqual(range(1, 199).map((n) => ({ n, text: noise(n, 1000) })))
  })

  it('are whole again after one was lost', async () => {
    const run = async (task, tracer) => {
      task.variables.set('document', noise(1, 20_000))
      await tracer.flush()
      await task.node('lost', () => tracer.flush())
      await task.node('later', () => {})
    }
    const lose = (batch) => (batch[0].payload.nodeIds?.[0] === 'lost' ? { status: 400 } : undefined)
    const { snapshots } = await onTheWire({}, run, lose)
    expect(snapshots.map(({ nodeIds }) => nodeIds)).toEqual([['later']])
    expect((await get(`/api/contexts/${snapshots[0].contextRef}/variables`)).variables.document).toBe(noise(1, 20_000))
  })

  it('follow the settings for frequency and size', async () => {
    const run = async (task) => {
      task.variables.set('large', noise(1, 9000)).set('small', 1)
      for (const n of range(1, 5)) await task.node(`n${n}`, () => {})
    }
    const { snapshots } = await onTheWire({ snapshots: { every: 2, maxBytes: 4096 } }, run)
    expect(snapshots.flatMap(({ nodeIds }) => nodeIds)).toEqual(['n1', 'n3', 'n5'])
    expect((await get(`/api/contexts/${snapshots[1].contextRef}/variables`)).variables).toEqual({
      large: '[Too large]',
      small: 1,
    })
    expect((await onTheWire({ snapshots: false }, run)).snapshots).toEqual([])
  })
})
