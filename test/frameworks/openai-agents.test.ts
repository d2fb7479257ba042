import {
  Agent,
  applyPatchTool,
  computerTool,
  handoff,
  hostedMcpTool,
  MemorySession,
  OpenAIChatCompletionsModel,
  OpenAIProvider,
  Runner,
  RunState,
  shellTool,
  tool,
  Usage,
  webSearchTool,
} from '@openai/agents'
import OpenAI from 'openai'
import { traceRunner } from 'tracewire/openai-agents'
import { expect, it } from 'vitest'
import { z } from 'zod'
import { decide, pendingIn } from '../functions/confirm/talk.js'
import { calls, useAgentStack } from './agent-stack.js'

const stack = useAgentStack()
const INJECTED = { status: 'completed', requests: [], effects: [], warnings: [] }

const clientOf = (options = {}) =>
  new OpenAI({ baseURL: stack.provider.baseUrl, apiKey: 'scripted', maxRetries: 0, ...options })
const plainRunner = (openAIClient = clientOf()) => new Runner({ modelProvider: new OpenAIProvider({ openAIClient }) })
const agentOf = (name, options = {}) => new Agent({ name, instructions: name, model: 'small', ...options })
const toolOf = (name, options = {}) =>
  tool({
    name,
    description: name,
    parameters: z.object({}),
    execute: () => `${name} ${stack.effects.push(name)}`,
    ...options,
  })

/** A traced runner whose one run has the id `id`. */
function trace(agent, options = {}, plain = plainRunner()) {
  const id = stack.id()
  const runner = traceRunner(stack.tracer, plain, { name: id, agent, ...options })
  return { id, runner, run: (input = 'Go', more = {}) => runner.withTask({ taskId: id }).run(agent, input, more) }
}

/** A model that calls `name` once, and then tells its result. */
const once =
  (name) =>
  ({ toolResults }) =>
    toolResults.length === 0 ? calls(name) : { text: `Got ${toolResults}` }

it('follows a handoff to an agent with its own model and tools, and injects its callback', async () => {
  const model = new OpenAIChatCompletionsModel(clientOf(), 'large')
  const billing = agentOf('Billing', { model, tools: [toolOf('refund')] })
  const onHandoff = () => void stack.effects.push('paged')
  const { id, run } = trace(agentOf('Triage', { handoffs: [handoff(billing, { onHandoff })] }))
  stack.provider.script = ({ system, toolResults }) => {
    if (system === 'Triage') return calls('transfer_to_Billing')
    return toolResults.length < 2 ? calls('refund') : { text: `Done: ${toolResults[1]}` }
  }
  const result = await run()
  expect(result.lastAgent).toBe(billing)
  expect(billing.model).toBe(model)
  expect(stack.effects).toEqual(['paged', 'refund'])
  expect((await stack.ended(id)).resources).toMatchObject({ llmCalls: 3, toolCalls: 2 })
  expect((await stack.events(id, 'llm_request_complete')).map(({ data }) => data.model)).toEqual([
    'small',
    'large',
    'large',
  ])
  expect(await stack.replay(id)).toMatchObject({ ...INJECTED, said: expect.stringContaining('Done: refund 2') })

  const other = await stack.replay(id, { model: 'huge' })
  expect(other.requests.map(({ api, model }) => `${api} ${model}`)).toEqual([
    'responses huge',
    'chat huge',
    'chat huge',
  ])
  expect(other.effects).toEqual([])
})

it('takes a new handoff in a replay, unless it has a callback', async () => {
  const paged = handoff(agentOf('Legal'), { onHandoff: () => void stack.effects.push('paged') })
  const { id, run } = trace(agentOf('Triage', { handoffs: [agentOf('Sales'), paged] }))
  stack.provider.script = ({ system, toolResults }) =>
    system === 'Triage' || toolResults.length > 0 ? { text: 'Hello' } : calls(`transfer_to_${system}`)
  await run()
  expect(await stack.replay(id, { systemPrompt: 'Sales' })).toMatchObject({ status: 'completed' })
  const stopped = { code: 'new_side_effect', stoppedAt: { name: 'transfer_to_Legal' }, effects: [] }
  expect(await stack.replay(id, { systemPrompt: 'Legal' })).toMatchObject(stopped)
})

it('records the agents in a tool and in a guardrail, and asks for an approval inside one', async () => {
  const clerk = agentOf('Clerk', { tools: [toolOf('wipe')] }).asTool({ toolName: 'clerk', toolDescription: 'Clerk' })
  const execute = async () => ({
    tripwireTriggered: (await plainRunner().run(agentOf('Guard'), 'Safe?')).finalOutput !== 'yes',
  })
  const boss = agentOf('Boss', { tools: [clerk], inputGuardrails: [{ name: 'guard', execute }] })
  const { id, run } = trace(boss, { tools: { wipe: { requiresConfirmation: true } } })
  stack.provider.script = (turn) => {
    if (turn.system === 'Guard') return { text: 'yes' }
    return turn.system === 'Boss' && turn.step === 0 ? calls('clerk', { input: 'Wipe' }) : once('wipe')(turn)
  }
  const running = run()
  await decide(stack.url, (await pendingIn(stack.url, id)).id, { approved: true })
  expect((await running).finalOutput).toBe('Got Got wipe 1')
  expect((await stack.ended(id)).resources).toMatchObject({ llmCalls: 5, toolCalls: 2 })
  expect(await stack.replay(id)).toMatchObject(INJECTED)
})

it("repeats a tool's changes to the context, and takes its connections from the worker", async () => {
  const execute = (_, { context }) => {
    context.cart.push('tea')
    context.total += context.prices.of('tea')
    return 'added'
  }
  const instructions = ({ context }) => `${context.cart} for ${context.total}`
  const prices = { of: () => stack.effects.push('priced') && 4 }
  const agent = agentOf('Shop', { instructions, tools: [toolOf('add', { execute })] })
  const { id, run } = trace(agent, { workerOptions: () => ({ context: { prices } }) })
  stack.provider.script = ({ step, system }) => (step === 0 ? calls('add') : { text: system })
  const context = { cart: ['milk'], total: 1, prices }
  expect((await run('Go', { context })).finalOutput).toBe('milk,tea for 5')
  expect(context).toEqual({ cart: ['milk', 'tea'], total: 5, prices })
  expect(await stack.replay(id)).toMatchObject({ ...INJECTED, said: expect.stringContaining('milk,tea for 5') })
  const edited = await stack.replay(id, { variables: { total: 10 }, rerunTools: ['add'], allowTools: ['add'] })
  expect(edited).toMatchObject({ effects: ['priced'], said: expect.stringContaining('milk,tea for 14') })
})

it("replays with a session's history as it was, and leaves the session alone", async () => {
  const agent = agentOf('Chat')
  const { id, run, runner } = trace(agent)
  const session = new MemorySession({ sessionId: 'chat-1' })
  stack.provider.script = ({ messages }) => ({
    text: `Heard ${messages.flatMap((m) => (m.role === 'user' ? m.content : []))}`,
  })
  await runner.run(agent, 'one', { session })
  await run('two', { session })
  await runner.run(agent, 'three', { session })
  const before = await session.getItems()
  expect(await stack.ended(id)).toMatchObject({ conversationId: 'chat-1' })
  expect(await stack.replay(id)).toMatchObject(INJECTED)
  expect((await stack.replay(id, { fresh: true })).said).toContain('Heard one,two"')
  expect(await session.getItems()).toEqual(before)
})

it('stops before a hosted tool or a conversation would be touched, and warns of a search', async () => {
  stack.provider.script = () => ({ text: 'Found', webSearch: 'tea' })
  const mcp = hostedMcpTool({ serverLabel: 'crm', serverUrl: stack.provider.origin })
  const { id, run } = trace(agentOf('Hosted', { tools: [webSearchTool(), mcp] }))
  await run()
  expect(await stack.replay(id)).toMatchObject(INJECTED)
  const stopped = await stack.replay(id, { fresh: true })
  expect(stopped).toMatchObject({
    code: 'new_side_effect',
    requests: [],
    reason: expect.stringContaining('hosted_mcp'),
  })
  const allowed = await stack.replay(id, { fresh: true, allowTools: ['hosted_mcp'] })
  expect(allowed).toMatchObject({
    status: 'completed',
    warnings: [expect.stringContaining('web_search'), expect.stringContaining('hosted_mcp')],
  })

  const managed = trace(agentOf('Managed'))
  await managed.run('Go', { conversationId: 'conv_1' })
  expect(await stack.replay(managed.id)).toMatchObject(INJECTED)
  expect(await stack.replay(managed.id, { fresh: true })).toMatchObject({ code: 'new_side_effect', requests: [] })

  const risky = trace(agentOf('Risky', { tools: [mcp] }), { tools: { hosted_mcp: { requiresConfirmation: true } } })
  await expect(risky.run()).rejects.toThrow('"hosted_mcp" cannot wait for a confirmation')
})

/** A model that gives these outputs in turn, for items that the scripted provider does not play. */
const modelOf = (...outputs) => ({
  async getResponse({ input }) {
    const done = {
      type: 'message',
      role: 'assistant',
      status: 'completed',
      content: [{ type: 'output_text', text: JSON.stringify(input) }],
    }
    const step = input.filter(({ type }) => /_(output|result)$/.test(type)).length
    return { usage: new Usage(), output: [outputs[step] ?? done] }
  },
})

it('gates and injects local shell and patch tools', async () => {
  const model = modelOf(
    { type: 'shell_call', callId: 'a', status: 'completed', action: { commands: ['make'] } },
    { type: 'apply_patch_call', callId: 'b', status: 'completed', operation: { type: 'delete_file', path: 'a.txt' } },
  )
  const output = [{ stdout: 'built', stderr: '', outcome: { type: 'exit', exitCode: 0 } }]
  const shell = shellTool({ shell: { run: async () => stack.effects.push('make') && { output } } })
  const patch = applyPatchTool({ editor: { deleteFile: async () => void stack.effects.push('delete') } })
  const { id, run } = trace(agentOf('Coder', { model, tools: [shell, patch] }), {
    tools: { apply_patch: { riskLevel: 'high' } },
  })
  const running = run()
  await decide(stack.url, (await pendingIn(stack.url, id)).id, { approved: false, reason: 'keep it' })
  expect((await running).finalOutput).toMatch(/built.*"failed".*keep it/)
  expect(stack.effects).toEqual(['make'])
  const again = await stack.replay(id)
  expect(again).toMatchObject({ ...INJECTED, calls: { injected: { model: 3, tool: 2 }, live: { model: 0, tool: 0 } } })
  expect((await stack.replay(id, { toolResults: { shell: 'no makefile' } })).said).toContain('no makefile')
})

it('stops a replay before it starts a computer', async () => {
  const names = ['screenshot', 'click', 'doubleClick', 'drag', 'keypress', 'move', 'scroll', 'type', 'wait']
  const actions = Object.fromEntries(names.map((name) => [name, () => stack.effects.push(name)]))
  const computer = {
    ...actions,
    environment: 'browser',
    dimensions: [8, 8],
    initRun: () => stack.effects.push('started'),
  }
  const { id, run } = trace(agentOf('Surfer', { model: modelOf(), tools: [computerTool({ computer })] }))
  await run()
  expect(stack.effects).toEqual(['started'])
  expect(await stack.replay(id)).toMatchObject({
    code: 'new_side_effect',
    stoppedAt: { name: 'computer_use_preview' },
    effects: [],
  })
})

it("keeps the SDK's own approvals, and records the call after a state has been through text", async () => {
  const agent = agentOf('Careful', { tools: [toolOf('pay', { needsApproval: true })] })
  const { id, run, runner } = trace(agent)
  stack.provider.script = once('pay')
  const state = await RunState.fromString(agent, (await run()).state.toString())
  state.approve(state.getInterruptions()[0])
  const taskId = stack.id()
  expect((await runner.withTask({ taskId }).run(agent, state)).finalOutput).toBe('Got pay 1')
  expect((await stack.ended(taskId)).resources).toMatchObject({ llmCalls: 1, toolCalls: 1 })
  expect(await stack.replay(id)).toMatchObject({
    ...INJECTED,
    said: expect.stringContaining('"interruptions":["pay"]'),
  })
  expect(await stack.replay(taskId)).toMatchObject({
    status: 'failed',
    effects: [],
    reason: expect.stringContaining('RunState'),
  })
})

it('marks a call as failed when the SDK hides its exception', async () => {
  const execute = () => Promise.reject(new Error('locked'))
  const { id, run } = trace(agentOf('Clumsy', { tools: [toolOf('pay', { execute })] }))
  stack.provider.script = once('pay')
  await run()
  await stack.ended(id)
  expect(await stack.events(id, 'tool_call_error')).toHaveLength(1)
})

it.each([false, true])('counts a call once when the client is traced too (stream: %s)', async (stream) => {
  const { id, run } = trace(agentOf('Twice'), {}, plainRunner(clientOf({ fetch: stack.tracer.fetch })))
  stack.provider.script = () => ({ text: 'Hello', usage: { inputTokens: 7, outputTokens: 2 } })
  await (await run('Go', { stream })).completed
  expect((await stack.ended(id)).resources).toMatchObject({ llmCalls: 1, totalTokens: 9 })
})

it('belongs to the agent around it, and leaves an untraced run of the same objects alone', async () => {
  const agent = agentOf('Inner', { tools: [toolOf('pay')] })
  const plain = plainRunner()
  const { id, runner } = trace(agent, {}, plain)
  stack.provider.script = once('pay')
  await stack.tracer.agent(id, async () => (await runner.run(agent, 'Go')).finalOutput).run('', { taskId: id })
  expect((await plain.run(agent, 'Go')).finalOutput).toBe('Got pay 2')
  expect((await stack.ended(id)).resources).toMatchObject({ llmCalls: 2, toolCalls: 1 })
  expect(await stack.replay(id)).toMatchObject({ ...INJECTED, said: expect.stringContaining('Got pay 1') })
})

it('names what is wrong with its arguments', () => {
  const agent = agentOf('Any')
  expect(() => traceRunner(stack.tracer, agent, { name: 'a', agent })).toThrow('needs the method run')
  expect(() => traceRunner(stack.tracer, plainRunner(), { name: 'a' })).toThrow('needs the method getAllTools')
  expect(() => traceRunner(stack.tracer, plainRunner(), { agent })).toThrow('need a name')
})
