import { createOpenAI } from '@ai-sdk/openai'
import { Agent } from '@mastra/core/agent'
import { Mastra } from '@mastra/core/mastra'
import { MockMemory } from '@mastra/core/memory'
import { RequestContext } from '@mastra/core/request-context'
import { InMemoryStore } from '@mastra/core/storage'
import { createTool } from '@mastra/core/tools'
import { traceAgent } from 'tracewire/mastra'
import { expect, it } from 'vitest'
import { z } from 'zod'
import { decide, pendingIn } from '../functions/confirm/talk.js'
import { calls, useAgentStack } from './agent-stack.js'

const stack = useAgentStack()
const INJECTED = { status: 'completed', requests: [], effects: [], warnings: [] }

const openai = (options = {}) => createOpenAI({ baseURL: stack.provider.baseUrl, apiKey: 'scripted', ...options })
const agentOf = (id, options = {}) =>
  new Agent({
    id,
    name: id,
    description: id,
    instructions: id,
    model: openai().chat('small'),
    maxRetries: 0,
    ...options,
  })
const toolOf = (id, options = {}) =>
  createTool({
    id,
    description: id,
    inputSchema: z.object({}),
    execute: async () => `${id} ${stack.effects.push(id)}`,
    ...options,
  })

/** Traces an agent whose one run has the id `id`. */
function trace(given, options = {}) {
  const id = stack.id()
  const agent = traceAgent(stack.tracer, given, { name: id, ...options })
  return { id, agent, run: (input = 'Go', more = {}) => agent.withTask({ taskId: id }).generate(input, more) }
}

/** A model that calls `name` once, and then tells its result. */
const once =
  (name, args = {}) =>
  ({ toolResults }) =>
    toolResults.length === 0 ? calls(name, args) : { text: `Got ${toolResults}` }

it.each([
  ['by name', () => ({ id: 'local/small', url: stack.provider.baseUrl, apiKey: 'scripted' })],
  ['as an object', () => openai().responses('small')],
])('replays a model given %s, and asks another in its place', async (_, model) => {
  const { id, run } = trace(agentOf('Payer', { model: model(), tools: { pay: toolOf('pay') } }))
  stack.provider.script = (turn) => ({ ...once('pay')(turn), usage: { inputTokens: 7, outputTokens: 2 } })
  expect((await run()).text).toBe('Got pay 1')
  expect((await stack.ended(id)).resources).toMatchObject({ llmCalls: 2, toolCalls: 1, totalTokens: 18 })
  expect(await stack.replay(id)).toMatchObject(INJECTED)
  expect(await stack.replay(id, { model: 'huge' })).toMatchObject({
    requests: [{ model: 'huge' }, { model: 'huge' }],
    effects: [],
  })
})

it("traces the agent that Mastra hands out, with the user's processors and prepareStep", async () => {
  const extra = { id: 'extra', processInputStep: ({ tools }) => ({ tools: { ...tools, pay: toolOf('pay') } }) }
  const defaultOptions = {
    prepareStep: ({ stepNumber }) => (stepNumber ? { model: openai().chat('large') } : undefined),
  }
  const { id, agent } = trace(agentOf('Served', { inputProcessors: [extra], defaultOptions }))
  stack.provider.script = once('pay')
  const served = new Mastra({ agents: { agent }, logger: false }).getAgent('agent')
  await stack.tracer.agent(`around-${id}`, async () => (await served.generate('Go')).text).run('', { taskId: id })
  expect(stack.provider.requests.slice(-2).map(({ model }) => model)).toEqual(['small', 'large'])
  expect((await stack.ended(id)).resources).toMatchObject({ llmCalls: 2, toolCalls: 1 })
  expect(await stack.replay(id)).toMatchObject({ ...INJECTED, said: expect.stringContaining('Got pay 1') })
})

it('records a sub-agent, and asks for an approval inside it', async () => {
  const clerk = agentOf('Clerk', { tools: { wipe: toolOf('wipe') } })
  const { id, run } = trace(agentOf('Boss', { agents: { clerk } }), { tools: { wipe: { requiresConfirmation: true } } })
  stack.provider.script = (turn) =>
    (turn.tools.includes('wipe') ? once('wipe') : once('agent-clerk', { prompt: 'Wipe' }))(turn)
  const running = run()
  await decide(stack.url, (await pendingIn(stack.url, id)).id, { approved: true })
  expect((await running).text).toContain('Got wipe 1')
  expect((await stack.ended(id)).resources).toMatchObject({ llmCalls: 4, toolCalls: 2 })
  expect(await stack.replay(id)).toMatchObject(INJECTED)
})

it("replays with the request context and a tool's changes to it", async () => {
  const execute = async (_, { requestContext }) => requestContext.set('tier', 'gold') ?? 'upgraded'
  const instructions = ({ requestContext }) => `Serve ${requestContext.get('user')}`
  const tier = {
    id: 'tier',
    processInputStep: ({ requestContext }) => ({ modelSettings: { seed: requestContext.get('tier') ? 1 : 0 } }),
  }
  const { id, run } = trace(
    agentOf('Shop', { instructions, inputProcessors: [tier], tools: { up: toolOf('up', { execute }) } }),
  )
  stack.provider.script = ({ step, system, body }) => (step === 0 ? calls('up') : { text: `${system} at ${body.seed}` })
  expect((await run('Go', { requestContext: new RequestContext([['user', 'Ada']]) })).text).toBe('Serve Ada at 1')
  expect(await stack.replay(id)).toMatchObject(INJECTED)
  expect((await stack.replay(id, { variables: { user: 'Bo' } })).said).toContain('Serve Bo at 1')
})

it('replays with a thread and its working memory as they were, and leaves them alone', async () => {
  const store = new MockMemory({ enableWorkingMemory: true })
  const { id, run, agent } = trace(agentOf('Chat', { memory: store }))
  const memory = { thread: 'thread-1', resource: 'ada' }
  stack.provider.script = ({ messages, user }) =>
    messages.at(-1).role === 'user'
      ? calls('updateWorkingMemory', { memory: `Last said ${user}` })
      : { text: `Heard ${messages.flatMap((m) => (m.role === 'user' ? m.content : []))}` }
  await agent.generate('one', { memory })
  await run('two', { memory })
  await agent.generate('three', { memory })
  const stored = async () => [
    (await store.recall({ threadId: 'thread-1' })).messages,
    await store.getWorkingMemory({ threadId: 'thread-1', resourceId: 'ada' }),
  ]
  const before = structuredClone(await stored())
  expect(before[1]).toBe('Last said three')
  expect(await stack.ended(id)).toMatchObject({ conversationId: 'thread-1', userId: 'ada' })
  expect(await stack.replay(id)).toMatchObject(INJECTED)
  const fresh = await stack.replay(id, { fresh: true })
  expect(fresh.said).toContain('Heard one,two"')
  expect(fresh.requests[0].system).toContain('Last said one')
  expect(await stored()).toEqual(before)
})

it('replays structured output, calls no callback again, and names an option that it lacks', async () => {
  const { id, run } = trace(agentOf('Typed'))
  stack.provider.script = () => ({ text: '{"total":13}' })
  const structuredOutput = { schema: z.object({ total: z.number().describe('In euros') }) }
  const onFinish = () => void stack.effects.push('finished')
  expect((await run('Go', { structuredOutput, onFinish, stopWhen: () => false })).object).toEqual({ total: 13 })
  const warnings = [expect.stringContaining('"stopWhen"')]
  expect(await stack.replay(id)).toMatchObject({ ...INJECTED, warnings, said: expect.stringContaining('{"total":13}') })
})

it("keeps Mastra's own approvals, and records the call when the run is resumed", async () => {
  const { id, run, agent } = trace(agentOf('Careful', { tools: { pay: toolOf('pay', { requireApproval: true }) } }), {
    tools: { pay: { requiresConfirmation: true } },
  })
  new Mastra({ agents: { agent }, storage: new InMemoryStore(), logger: false })
  stack.provider.script = once('pay')
  const { runId, finishReason } = await run()
  expect(finishReason).toBe('suspended')
  const taskId = stack.id()
  const resumed = agent.withTask({ taskId }).resumeGenerate({ approved: true }, { runId })
  const asked = await pendingIn(stack.url, taskId)
  expect(stack.effects).toEqual([])
  await decide(stack.url, asked.id, { approved: true })
  expect((await resumed).text).toBe('Got pay 1')
  expect(await stack.replay(id)).toMatchObject({ ...INJECTED, said: expect.stringContaining('suspended') })
  expect(await stack.replay(taskId)).toMatchObject({
    status: 'failed',
    effects: [],
    reason: expect.stringContaining('resumed'),
  })
})

it('names a hosted tool when the model is asked again', async () => {
  const tools = { search: openai().tools.webSearch() }
  const { id, run } = trace(agentOf('Hosted', { model: openai().responses('small'), tools }))
  stack.provider.script = () => ({ text: 'Found', webSearch: 'tea' })
  await run()
  expect(await stack.replay(id)).toMatchObject(INJECTED)
  expect((await stack.replay(id, { fresh: true })).warnings.join()).toMatch(/search.* runs at the provider/)
})

it('counts a call once when the client is traced too', async () => {
  const { id, run } = trace(agentOf('Twice', { model: openai({ fetch: stack.tracer.fetch }).chat('small') }))
  stack.provider.script = () => ({ text: 'Hello', usage: { inputTokens: 7, outputTokens: 2 } })
  await run()
  expect((await stack.ended(id)).resources).toMatchObject({ llmCalls: 1, totalTokens: 9 })
})
