import { randomUUID } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { ToolMessage } from '@langchain/core/messages'
import { RunnableLambda } from '@langchain/core/runnables'
import { tool } from '@langchain/core/tools'
import {
  Annotation,
  Command,
  entrypoint,
  InMemoryStore,
  interrupt,
  MemorySaver,
  Send,
  START,
  StateGraph,
  task,
} from '@langchain/langgraph'
import { InMemoryCache } from '@langchain/langgraph-checkpoint'
import { ChatOpenAI } from '@langchain/openai'
import { createAgent, humanInTheLoopMiddleware } from 'langchain'
import { createClient } from 'tracewire/client'
import { traceGraph } from 'tracewire/langgraph'
import { createTracer } from 'tracewire/sdk'
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from 'vitest'
import { z } from 'zod'
import { decide, pendingIn, untilStatus } from '../functions/confirm/talk.js'
import { readAllEvents } from '../support/events.js'
import { spawnScript, startStack, tempFolder } from '../support/index.js'
import { FRAMEWORK_ARGS } from './resolve-frameworks.js'
import { startScriptedProvider } from './scripted-provider.js'

const require = createRequire(import.meta.url)
const schema = z.object({ value: z.string() })
const effects = []
const faults = []
let stack, client, tracer, provider, model

/** "pay 5" calls that tool and then tells its result. Anything else is answered with all that the user has said. */
function script({ messages, user, tools, system }) {
  const [name, value] = user.split(' ')
  const last = messages.at(-1)
  if (last.role === 'tool') return { text: `Result: ${last.content}` }
  if (tools.includes(name)) return { toolCalls: [{ name, args: { value } }] }
  const said = messages.filter(({ role }) => role === 'user').map(({ content }) => content)
  return { text: `${system || 'Heard'}: ${said.join(', ')}` }
}

const chat = (fields = {}) =>
  new ChatOpenAI({
    model: 'small',
    apiKey: 'scripted',
    maxRetries: 0,
    ...fields,
    configuration: { baseURL: provider.baseUrl, ...fields.configuration },
  })

function paying({ value }) {
  effects.push(`pay ${value}`)
  return `paid ${value}`
}
const pay = tool(paying, { name: 'pay', description: 'Pays', schema })
const say = (text) => ({ messages: [{ role: 'user', content: text }] })
const trace = (graph, tools = {}) => traceGraph(tracer, graph, { name: randomUUID(), tools })
const Notes = Annotation.Root({ notes: Annotation({ reducer: (all, more) => all.concat(more), default: () => [] }) })
const oneNode = (run, options = {}) =>
  new StateGraph(Notes).addNode('work', run).addEdge(START, 'work').compile(options)

/** The config of a new session. */
function session(configurable = {}) {
  const id = randomUUID()
  return [id, { configurable: { taskId: id, ...configurable } }] as const
}

async function ended(id, status = 'completed') {
  await tracer.flush()
  await untilStatus(stack.url, id, status)
  return client.getSession(id)
}

async function replay(id, edits = {}) {
  await tracer.flush()
  effects.length = 0
  const before = provider.requests.length
  const { replayId } = await client.startReplay(id, edits)
  const answer = await client.getReplay(replayId, { wait: 60 })
  return { ...answer, requests: provider.requests.length - before, effects: [...effects] }
}
const unchanged = (result) => ({ status: 'completed', result, requests: 0, effects: [], warnings: [] })
const eventsOf = async (id, type) => (await readAllEvents(stack.url, id)).filter((event) => event.type === type)
const history = async (graph, config) => Array.fromAsync(graph.getStateHistory(config))

beforeAll(async () => {
  ;[stack, provider] = await Promise.all([startStack(), startScriptedProvider(script)])
  client = createClient({ url: stack.url })
  tracer = createTracer({ url: stack.url, onError: (error) => faults.push(error.message) })
  model = chat()
})
beforeEach(() => void effects.splice(0))
afterEach(() => expect(faults.splice(0)).toEqual([]))
afterAll(async () => {
  await Promise.all([tracer?.shutdown(), provider?.stop()])
  await stack?.stop()
})

describe("the user's checkpointer", () => {
  it('replays a later turn from the thread as it was, and leaves the thread alone', async () => {
    const checkpointer = new MemorySaver()
    const agent = trace(createAgent({ model, tools: [pay], checkpointer }))
    const [id, config] = session({ thread_id: 'chat' })
    await agent.invoke(say('pay 5'), session({ thread_id: 'chat' })[1])
    await agent.invoke(say('second'), config)
    await agent.invoke(say('third'), session({ thread_id: 'chat' })[1])
    expect(await ended(id)).toMatchObject({ conversationId: 'chat', input: 'second' })
    const before = await history(agent, config)

    expect(await replay(id, { strict: true })).toMatchObject(unchanged('Heard: pay 5, second'))
    expect(await replay(id, { systemPrompt: 'Noted' })).toMatchObject({ result: 'Noted: pay 5, second', requests: 1 })
    const edited = await replay(id, { variables: { input: say('other') } })
    expect(edited).toMatchObject({ result: 'Heard: pay 5, other', requests: 1, effects: [] })
    expect(await history(agent, config)).toEqual(before)
    expect(Object.keys(checkpointer.storage)).toEqual(['chat'])
  })

  it('is left alone by the replay of an agent that runs the graph and changes its state', async () => {
    const graph = trace(
      oneNode(async () => ({ notes: await pay.invoke({ value: '1' }) }), { checkpointer: new MemorySaver() }),
    )
    const config = { configurable: { thread_id: 'inside' } }
    const agent = tracer.agent('around', async () => {
      await graph.invoke({ notes: 'asked' }, config)
      await graph.updateState(config, { notes: 'checked' })
      return (await graph.getState(config)).values.notes
    })
    const { taskId, output } = await agent.run()
    await agent.run()
    const before = await history(graph, config)
    expect(output).toEqual(['asked', 'paid 1', 'checked'])
    expect(await replay(taskId)).toMatchObject(unchanged(output))
    expect(await history(graph, config)).toEqual(before)
  })

  it('gets the rest of a run that another worker resumed after an approval', async () => {
    const checkpointer = new MemorySaver()
    const options = { name: 'handed-over', tools: { pay: { requiresConfirmation: true } } }
    const build = (by) => traceGraph(by, createAgent({ model, tools: [pay], checkpointer }), options)
    const first = createTracer({ url: stack.url, worker: false })
    const [id, config] = session({ thread_id: 'over' })
    const stopped = build(first)
      .invoke(say('pay 9'), config)
      .catch((error) => error)
    const asked = await pendingIn(stack.url, id)
    await first.shutdown()
    expect(await stopped).toBeInstanceOf(Error)
    const before = provider.requests.length

    const second = build(tracer)
    await decide(stack.url, asked.id, { approved: true })
    await ended(id)
    expect([effects, provider.requests.length - before]).toEqual([['pay 9'], 1])
    const { values } = await second.getState(config)
    expect(values.messages.map(({ text }) => text)).toEqual(['pay 9', '', 'paid 9', 'Result: paid 9'])
  })
})

describe('interrupt()', () => {
  it('pauses the session, which goes on with each answer, in a subgraph too', async () => {
    const inner = new StateGraph(Notes)
      .addNode('deposit', async () => ({ notes: await pay.invoke({ value: 'deposit' }) }))
      .addNode('ask', async () => ({
        notes: await pay.invoke({ value: `${interrupt('How much?')} ${interrupt('To whom?')}` }),
      }))
      .addEdge(START, 'deposit')
      .addEdge('deposit', 'ask')
    const graph = trace(oneNode(inner.compile(), { checkpointer: new MemorySaver() }))
    const [id, config] = session({ thread_id: 'asks' })
    const thread = { configurable: { thread_id: 'asks' } }
    expect((await graph.invoke({}, config)).__interrupt__).toMatchObject([{ value: 'How much?' }])
    await ended(id, 'paused')
    await graph.invoke(new Command({ resume: '5' }), thread)
    await ended(id, 'paused')
    const notes = ['paid deposit', 'paid 5 Ann']
    expect(await graph.invoke(new Command({ resume: 'Ann' }), config)).toEqual({ notes })
    expect((await ended(id)).resources).toMatchObject({ toolCalls: 2, errors: 0 })
    expect(await replay(id, { strict: true })).toMatchObject(unchanged({ notes }))
    expect(await replay(id, { nodeId: 'main' })).toMatchObject({ result: { __interrupt__: [{ value: 'How much?' }] } })
  })

  it('in a tool is no error, and its replay pauses at the same place', async () => {
    const asking = tool((args) => (interrupt('Sure?') ? paying(args) : 'no'), { name: 'pay', schema })
    const agent = trace(createAgent({ model, tools: [asking], checkpointer: new MemorySaver() }))
    const [id, config] = session({ thread_id: 'tool' })
    await agent.invoke(say('pay 5'), config)
    await ended(id, 'paused')
    expect(await replay(id)).toMatchObject({ result: { __interrupt__: [{ value: 'Sure?' }] }, requests: 0 })
    await agent.invoke(new Command({ resume: true }), config)
    expect((await ended(id)).resources.errors).toBe(0)
    expect(await replay(id)).toMatchObject(unchanged('Result: paid 5'))
  })

  it("works under LangChain's human-in-the-loop middleware", async () => {
    const middleware = [humanInTheLoopMiddleware({ interruptOn: { pay: true } })]
    const agent = trace(createAgent({ model, tools: [pay], middleware, checkpointer: new MemorySaver() }))
    const [id, config] = session({ thread_id: 'review' })
    await agent.invoke(say('pay 5'), config)
    await ended(id, 'paused')
    await agent.invoke(new Command({ resume: { decisions: [{ type: 'approve' }] } }), config)
    expect(effects).toEqual(['pay 5'])
    await ended(id)
    expect(await replay(id)).toMatchObject(unchanged('Result: paid 5'))
  })

  it('has a breakpoint pause too, and keeps a change of state made there', async () => {
    const options = { checkpointer: new MemorySaver(), interruptBefore: ['work'] }
    const graph = trace(oneNode(async ({ notes }) => ({ notes: await pay.invoke({ value: notes.at(-1) }) }), options))
    const [id, config] = session({ thread_id: 'break' })
    await graph.invoke({ notes: '1' }, config)
    await ended(id, 'paused')
    await graph.updateState(config, { notes: '2' })
    await graph.invoke(null, { configurable: { thread_id: 'break' } })
    await ended(id)
    expect(await replay(id)).toMatchObject(unchanged({ notes: ['1', '2', 'paid 2'] }))
  })
})

describe('the shape of a graph', () => {
  it('nests parallel nodes, sends and subgraphs, each with its own calls', async () => {
    const ask = async ({ notes }) => ({ notes: (await model.invoke(notes[0])).text })
    const graph = new StateGraph(Notes)
      .addNode('each', oneNode(ask))
      .addNode('main', async () => ({ notes: await pay.invoke({ value: '1' }) }))
      .addConditionalEdges(START, () => ['main', ...['a', 'b', 'c'].map((note) => new Send('each', { notes: [note] }))])
      .compile()
    const [id, config] = session()
    const plain = await graph.invoke({})
    expect(await trace(graph).invoke({}, config)).toEqual(plain)
    await ended(id)
    const path = []
    const leaves = (await client.getTrace(id)).steps.flatMap(({ depth, type, label }) => {
      path.splice(depth, Infinity, type === 'node' ? label : type)
      return ['llm', 'tool'].includes(type) ? path.slice(path.indexOf('main')).join('/') : []
    })
    expect(leaves.sort()).toEqual([...Array(3).fill('main/each/work/llm'), 'main/main/tool'])
    expect(await replay(id, { strict: true })).toMatchObject(unchanged(plain))
    expect(await replay(id, { nodeId: 'each' })).toMatchObject({ code: 'node_not_served' })
  })

  it("counts an agent that a tool runs in the same session, under that tool's record", async () => {
    const inner = createAgent({ model, tools: [pay] })
    const delegate = tool(async ({ value }) => (await inner.invoke(say(`pay ${value}`))).messages.at(-1).text, {
      name: 'delegate',
      schema,
    })
    const [id, config] = session()
    await trace(createAgent({ model, tools: [delegate] })).invoke(say('delegate 4'), config)
    expect((await ended(id)).resources).toMatchObject({ llmCalls: 4, toolCalls: 2 })
    expect(await replay(id, { strict: true })).toMatchObject(unchanged('Result: Result: paid 4'))
  })

  it('records the functional API', async () => {
    const step = task('step', (value) => pay.invoke({ value }))
    const flow = trace(entrypoint('flow', (values) => Promise.all(values.map((value) => step(value)))))
    const [id, config] = session()
    expect(await flow.invoke(['1', '2'], config)).toEqual(['paid 1', 'paid 2'])
    expect(await replay(id)).toMatchObject(unchanged(['paid 1', 'paid 2']))
  })
})

describe('tools', () => {
  class Private extends pay.constructor {
    #run = paying
    _call(args) {
      return this.#run(args)
    }
  }
  const answer = (args, { toolCall }) => new ToolMessage({ content: paying(args), tool_call_id: toolCall.id })
  it.each([
    [
      'returns a Command',
      tool((...given) => new Command({ update: { messages: [answer(...given)] } }), { name: 'pay', schema }),
    ],
    ['returns a message', tool(answer, { name: 'pay', schema })],
    [
      'has an artifact',
      tool((args) => [paying(args), { at: new Date(0) }], {
        name: 'pay',
        schema,
        responseFormat: 'content_and_artifact',
      }),
    ],
    ['has private fields', new Private({ name: 'pay', description: 'Pays', schema })],
    ['is a runnable', RunnableLambda.from(paying).asTool({ name: 'pay', schema })],
    [
      'is a generator',
      tool(
        async function* (args) {
          yield 'paying'
          return paying(args)
        },
        { name: 'pay', schema },
      ),
    ],
  ])('injects one that %s', async (_, given) => {
    const [id, config] = session()
    const { messages } = await trace(createAgent({ model, tools: [given] })).invoke(say('pay 5'), config)
    expect([messages.at(-1).text, effects]).toEqual(['Result: paid 5', ['pay 5']])
    expect(await replay(id)).toMatchObject(unchanged('Result: paid 5'))
    expect(await replay(id, { fresh: true })).toMatchObject({ result: 'Result: paid 5', requests: 2, effects: [] })
    const [, asked, answered] = provider.requests.at(-1).body.messages
    expect(answered.tool_call_id).toBe(asked.tool_calls[0].id)
    expect(await replay(id, { toolResults: { pay: 'declined' } })).toMatchObject({ result: 'Result: declined' })
  })

  it('reports one from another copy of LangChain, which no replay runs and no approval is skipped for', async () => {
    const foreign = require('@langchain/core/tools').tool(paying, { name: 'pay', schema })
    const graph = oneNode(async (_, config) => ({ notes: await foreign.invoke({ value: '5' }, config) }))
    const [id, config] = session()
    await trace(graph).invoke({}, config)
    expect(faults.splice(0)).toEqual([expect.stringContaining('"pay" is built on another copy')])
    expect(await replay(id)).toMatchObject({ status: 'failed', code: 'new_side_effect', effects: [] })
    await expect(trace(graph, { pay: { requiresConfirmation: true } }).invoke({})).rejects.toThrow(
      'needs a confirmation',
    )
    expect([faults.splice(0).length, effects]).toEqual([1, []])
  })

  it('names a hosted tool when a replay asks the model again, and stops at one with side effects', async () => {
    const run = async (hosted) => {
      const bound = chat({ useResponsesApi: true }).bindTools([hosted])
      const [id, config] = session()
      await trace(oneNode(async () => ({ notes: (await bound.invoke('hi')).text }))).invoke({}, config)
      expect(await replay(id)).toMatchObject(unchanged({ notes: ['Heard: hi'] }))
      return replay(id, { fresh: true })
    }
    expect((await run({ type: 'web_search' })).warnings).toEqual([expect.stringContaining('web_search')])
    const mcp = { type: 'mcp', server_label: 'bank', server_url: provider.origin }
    expect(await run(mcp)).toMatchObject({ code: 'new_side_effect', requests: 0 })
  })
})

describe('models', () => {
  it('records stream, batch and structured output once each, under tracer.fetch too', async () => {
    const traced = chat({ configuration: { fetch: tracer.fetch } })
    const structured = traced.withStructuredOutput(schema, { name: 'extract', method: 'functionCalling' })
    const graph = oneNode(async () => {
      const chunks = await Array.fromAsync(await traced.stream('one by one'))
      const batch = await traced.batch(['a', 'b'])
      const { value } = await structured.invoke('extract it')
      return { notes: [chunks.map(({ text }) => text).join(''), ...batch.map(({ text }) => text), value] }
    })
    const [id, config] = session()
    const notes = ['Heard: one by one', 'Heard: a', 'Heard: b', 'it']
    expect(await trace(graph).invoke({}, config)).toEqual({ notes })
    expect((await ended(id)).resources.llmCalls).toBe(4)
    expect((await eventsOf(id, 'llm_delta')).map(({ data }) => data.token).join('')).toBe(notes[0])
    expect(await replay(id)).toMatchObject(unchanged({ notes }))

    expect(await replay(id, { model: 'large' })).toMatchObject({ result: { notes }, requests: 4 })
    await traced.invoke('after')
    expect(provider.requests.slice(-5).map(({ model }) => model)).toEqual([...Array(4).fill('large'), 'small'])
  })

  it('reports a call that it cannot record, and names it in a replay', async () => {
    const [id, config] = session()
    await trace(oneNode(async () => ({ notes: (await model.streamEvents('hi')).text }))).invoke({}, config)
    expect((await replay(id)).warnings).toEqual([expect.stringContaining('model.streamEvents()')])
    expect(faults.splice(0)).toEqual(Array(2).fill(expect.stringContaining('is not recorded')))
  })
})

describe('streams', () => {
  const collect = async (graph, config, version) => {
    const events = await Array.fromAsync(await graph.streamEvents(say('pay 5'), { ...config, version }))
    return events.map(({ event, name, method }) => method ?? `${event} ${name}`)
  }

  it.each(['v2', 'v3'])('gives the same events from streamEvents %s, and records its tokens', async (version) => {
    const agent = createAgent({ model, tools: [pay] })
    const [id, config] = session()
    expect(await collect(trace(agent), config, version)).toEqual(await collect(agent, {}, version))
    const { resources } = await ended(id)
    expect(resources).toMatchObject({ llmCalls: 2, toolCalls: 1 })
    expect(resources.outputTokens).toBeGreaterThan(0)
    expect((await eventsOf(id, 'llm_delta')).map(({ data }) => data.token).join('')).toBe('Result: paid 5')
    expect(await replay(id)).toMatchObject(unchanged('Result: paid 5'))
  })

  it('ends as aborted when the reader leaves', async () => {
    const graph = new StateGraph(Notes)
      .addNode('again', () => ({ notes: 'more' }))
      .addEdge(START, 'again')
      .addEdge('again', 'again')
    const [id, config] = session()
    const stream = await trace(graph.compile()).stream({}, { ...config, recursionLimit: 10_000 })
    const reader = stream.getReader()
    await reader.read()
    await reader.cancel()
    expect((await ended(id, 'aborted')).status).toBe('aborted')
  })
})

describe('what a graph keeps outside its thread', () => {
  it('gives a replay what the run read of the store, and stops at a new write', async () => {
    const store = new InMemoryStore()
    const count = async (_, { store, configurable }) => {
      const visits = ((await store.get(['users'], configurable.user))?.value.visits ?? 0) + 1
      await store.put(['users'], configurable.user, { visits })
      return { notes: visits }
    }
    const graph = trace(oneNode(count, { store })).withConfig({
      configurable: { user: 'ann', database: new URLSearchParams() },
    })
    const [id, config] = session()
    await graph.invoke({}, config)
    await graph.invoke({})
    expect(await replay(id)).toMatchObject(unchanged({ notes: [1] }))
    const edited = await replay(id, { variables: { configurable: { user: 'bob' } } })
    expect(edited).toMatchObject({ code: 'new_side_effect', stoppedAt: { name: 'store.put' } })
    expect((await store.search(['users'])).map(({ key, value }) => [key, value.visits])).toEqual([['ann', 2]])
  })

  it('keeps a replay out of the node cache', async () => {
    const ask = async () => ({ notes: (await model.invoke('hi')).text })
    const builder = new StateGraph(Notes).addNode('ask', ask, { cachePolicy: {} }).addEdge(START, 'ask')
    const graph = trace(builder.compile({ cache: new InMemoryCache() }))
    const [id, config] = session()
    await graph.invoke({}, config)
    expect(await replay(id, { systemPrompt: 'Noted' })).toMatchObject({ result: { notes: ['Noted: hi'] } })
    expect(await graph.invoke({})).toEqual({ notes: ['Heard: hi'] })
  })
})

describe('traceGraph', () => {
  it('keeps the class, and leaves the given graph untraced', async () => {
    const graph = createAgent({ model, tools: [pay] })
    const traced = trace(graph, { pay: { requiresConfirmation: true } })
    expect(traced).toBeInstanceOf(graph.constructor)
    const [id, config] = session()
    await graph.invoke(say('pay 5'), config)
    await tracer.flush()
    await expect(client.getSession(id)).rejects.toMatchObject({ status: 404 })
  })

  it('finds the CommonJS build for a graph that was made with it', async () => {
    const script = spawnScript('test/frameworks/subjects/langgraph-commonjs.ts', [], {
      env: { TRACEWIRE_URL: stack.url },
      nodeArgs: FRAMEWORK_ARGS,
    })
    await script.waitFor(/paid/)
    expect((await ended('commonjs')).resources.toolCalls).toBe(1)
    await script.kill()
  })

  it('names what it cannot work with', () => {
    expect(() => trace(new StateGraph(Notes))).toThrow('what compile() or createAgent() returned')
    expect(() =>
      traceGraph(
        tracer,
        oneNode(() => ({})),
        {},
      ),
    ).toThrow('needs a name')
    const other = Object.assign(
      oneNode(() => ({})),
      { _resolveCheckpointer: undefined },
    )
    expect(() => trace(other)).toThrow('needs Pregel._resolveCheckpointer')
  })

  it('keeps an exported session as a test', async () => {
    const { replayRecording } = await import('tracewire/testing')
    const agent = trace(createAgent({ model, tools: [pay], checkpointer: new MemorySaver() }))
    const [id, config] = session({ thread_id: 'kept' })
    await agent.invoke(say('pay 5'), config)
    await ended(id)
    const file = join(tempFolder(), 'run.jsonl')
    writeFileSync(file, await (await fetch(`${stack.url}/api/sessions/${id}/export`)).text())
    expect(await replayRecording(file, agent)).toMatchObject({ output: 'Result: paid 5', warnings: [] })
    expect(effects).toEqual(['pay 5'])
  })
})
