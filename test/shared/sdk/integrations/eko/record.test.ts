import { Agent, Eko } from '@eko-ai/eko'
import { describe, expect, it } from 'vitest'
import { ekoPlan } from '../../../../../infra/demo/model/eko-plan.js'
import { createTracer } from '../../../../../shared/sdk/index.js'
import { API_KEY, call, diamondEko, diamondScript, linesOf, llm, text, tool } from './diamond.js'
import { ofType, setUpRig, solo, statusesOf } from './rig.js'

const rig = setUpRig()

describe('a recorded Eko run', () => {
  it('has the plan, prompts, model calls, deltas, tools and the tokens that were served', async () => {
    rig.script(diamondScript)
    const eko = rig.tracer.enable(diamondEko(rig.model.baseUrl, rig.newFile()))
    const variables = { tone: 'calm', agentParallel: true, userId: 'u-1', conversationId: 'c-1' }
    const { result } = await eko.run('Run the diamond', 'whole', variables)
    const { events, session, chain } = await rig.read('whole')

    expect(statusesOf(events)).toEqual(['planning', 'running', 'completed'])
    expect(session).toMatchObject({ status: 'completed', userId: 'u-1', conversationId: 'c-1' })
    expect(session.workflow.nodes.map(({ name, dependsOn }) => [name, dependsOn])).toEqual([
      ['A', []],
      ['B', ['whole-00']],
      ['C', ['whole-00']],
      ['D', ['whole-01', 'whole-02']],
    ])
    const { requests, inputTokens, outputTokens } = rig.model.served
    expect(session.resources).toMatchObject({ llmCalls: requests, inputTokens, outputTokens, toolCalls: 5, errors: 0 })
    expect(session.resources.cacheReadTokens).toBeGreaterThan(0)
    expect(session.resources.reasoningTokens).toBeGreaterThan(0)
    expect(session.snapshots.map(({ nodeIds }) => nodeIds[0])).toEqual(session.workflow.nodes.map(({ id }) => id))

    const prompts = ofType(events, 'prompt_build').filter(({ agentId }) => agentId === 'C')
    expect(prompts).toMatchObject([
      { role: 'system', text: expect.stringContaining('Agent C') },
      { role: 'user', text: expect.stringContaining('<currentTask>C</currentTask>') },
    ])
    const streamed = (agentId, kind) =>
      ofType(events, 'llm_delta')
        .filter((delta) => delta.agentId === agentId && delta.kind === kind)
        .map(({ token }) => token)
        .join('')
    expect(streamed('D', 'text')).toBe(result)
    expect(streamed('A', 'thinking')).toBe('A has appended.')
    expect(streamed(undefined, 'thinking')).toBe('Four steps will do.')

    expect(chain).toMatchObject({ outcome: 'success', routing: [], errors: [] })
    expect(chain.session).toMatchObject({ userMessage: 'Run the diamond', agentResponse: result })
    for (const modelCall of chain.modelCalls) expect(modelCall.firstTokenTime).toBeGreaterThanOrEqual(0)
    expect(chain.toolCalls.find(({ toolName }) => toolName === 'variable_storage')).toMatchObject({
      requestArguments: { operation: 'read_variable', name: 'tone' },
      response: text('{"tone":"calm"}'),
    })
    expect(chain.environment).toMatchObject({
      agentSystemPrompt: expect.stringContaining('Agent A'),
      agentModelConfigs: { default: { provider: 'openai-compatible', model: 'main' } },
      agentToolConfigs: { A: ['append', 'erase'] },
      serverInstanceId: expect.stringContaining(String(process.pid)),
    })
    const [plan] = (await rig.client.getTrace('whole')).execution_tree.children
    expect(plan.children.map(({ type }) => type)).toEqual(['llm', 'node', 'node', 'node', 'node'])
    expect(rig.faults).toEqual([])
  })

  it('gives the model, the callbacks and the caller what they get without tracing', async () => {
    const observe = async (enable) => {
      const seen = { requests: [], messages: [] }
      rig.script((turn) => {
        seen.requests.push(JSON.stringify(turn.messages).replace(/Current datetime: [^\\]*/, ''))
        return diamondScript(turn)
      })
      const onMessage = async ({ streamId, toolId, ...message }) => void seen.messages.push(structuredClone(message))
      const file = rig.newFile()
      const eko = enable(diamondEko(rig.model.baseUrl, file, { callback: { onMessage } }))
      const outcome = await eko.run('Run the diamond', 'same', { tone: 'calm' })
      return { ...seen, outcome, lines: linesOf(file), variables: new Map(eko.getTask('same').variables) }
    }
    const plain = await observe((eko) => eko)
    expect(plain.outcome.success).toBe(true)
    expect(await observe((eko) => rig.tracer.enable(eko))).toEqual(plain)
  })

  it("keeps human callbacks, an agent's own callback, a tool's `this` and the very result it returns", async () => {
    const result = { ...text('ok'), extInfo: {} }
    result.extInfo.self = result
    class Private {
      #result = result
      name = 'own'
      parameters = {}
      async execute(_, { context }) {
        return (await context.config.callback.onHumanConfirm()) && this.#result
      }
    }
    const heard = []
    const config = Object.freeze({
      llms: Object.freeze({ default: Object.freeze(llm(rig.model.baseUrl)) }),
      agents: [new Agent({ name: 'Solo', description: '', tools: [new Private()] })],
      callback: { onMessage: async () => {}, onHumanConfirm: async () => true },
    })
    config.agents[0].callback = { onMessage: async (message) => void heard.push(message) }
    rig.script(solo(call('own'), { text: 'Done' }))
    const eko = new Eko(config)
    expect(rig.tracer.enable(eko)).toBe(eko)
    await eko.run('Go', 'own')
    expect(heard.find(({ type }) => type === 'tool_result').toolResult).toBe(result)
    expect((await rig.read('own')).session.resources).toMatchObject({ llmCalls: 3, toolCalls: 1, errors: 0 })
  })

  it('keeps concurrent tasks on one Eko apart', async () => {
    rig.script(({ task, step, user, toolResults }) => {
      const name = /task-\d+/.exec(user)[0]
      if (!task) return { text: ekoPlan(name, '', [{ name: 'Solo', task: name }]) }
      return step === 0 ? call('echo', { name }) : { text: `${toolResults[0]} is done` }
    })
    const ids = ['task-1', 'task-2', 'task-3', 'task-4']
    const waiting = []
    const echo = tool('echo', async ({ name }) => {
      // Every task is inside the shared tool at once, and they leave it in reverse order.
      await new Promise((go) => waiting.unshift(go) === ids.length && waiting.map((each) => each()))
      return text(name)
    })
    const eko = rig.tracer.enable(rig.soloEko([echo]))
    await Promise.all(ids.map((id) => eko.run(id, id)))
    for (const id of ids) {
      const { events, session } = await rig.read(id)
      expect(new Set(JSON.stringify(events).match(/task-\d+/g))).toEqual(new Set([id]))
      expect(session.resources).toMatchObject({ llmCalls: 3, toolCalls: 1 })
    }
  })

  it('records once when enabled twice, and not at all for another Eko with the same agents', async () => {
    rig.script(solo(call('noop'), { text: 'Done' }))
    const agents = [new Agent({ name: 'Solo', description: '', tools: [tool('noop', async () => text('ok'))] })]
    const config = { llms: { default: llm(rig.model.baseUrl) }, agents }
    const eko = new Eko(config)
    const earlier = createTracer({ url: rig.stack.url, worker: false })
    await rig.tracer.enable(rig.tracer.enable(earlier.enable(eko))).run('Go', 'twice')
    await new Eko(config).run('Go', 'untraced')
    expect(await earlier.shutdown()).toMatchObject({ sent: 0 })
    const { events, session } = await rig.read('twice')
    expect(statusesOf(events)).toEqual(['planning', 'running', 'completed'])
    expect(session.resources).toMatchObject({ llmCalls: 3, toolCalls: 1 })
    await expect(rig.client.getSession('untraced')).rejects.toMatchObject({ status: 404 })
  })

  it('records an Eko that a tool builds from its context as a session of its own', async () => {
    rig.script(solo((turn) => (turn.tools.length > 0 ? call('delegate') : { text: 'Inner' }), { text: 'Outer' }))
    const delegate = tool('delegate', async (_, { context }) => {
      const inner = rig.tracer.enable(rig.soloEko([], { llms: { ...context.config.llms } }))
      return text((await inner.run('Inner', 'inner')).result)
    })
    await rig.tracer.enable(rig.soloEko([delegate])).run('Outer', 'outer')
    expect((await rig.read('outer')).session.resources.llmCalls).toBe(3)
    expect((await rig.read('inner')).session.resources.llmCalls).toBe(2)
  })

  it('records tools that throw, report an error or do not exist, and a second try', async () => {
    let tries = 0
    const flaky = tool('flaky', async () => (tries++ ? text('fine') : Promise.reject(new Error('disk full'))))
    const refuses = tool('refuses', async () => ({ ...text('not today'), isError: true }))
    const report = (turn) => ({ text: turn.toolResults.join('; ') })
    rig.script(solo(call('flaky'), call('flaky'), call('refuses'), call('invented'), report))
    const { result } = await rig.tracer.enable(rig.soloEko([flaky, refuses])).run('Go', 'failing')
    expect(result).toBe('Error: disk full; fine; Error: not today; Error: invented tool does not exist')
    const { chain } = await rig.read('failing')
    expect(chain.outcome).toBe('partial')
    expect(chain.errors).toMatchObject([
      { errorMessage: 'disk full', retryCount: 1, retrySuccess: true },
      { errorMessage: 'not today' },
      { errorMessage: 'invented tool does not exist' },
    ])
  })

  it('lets no credential out, in events or in snapshots', async () => {
    const secrets = [API_KEY, 'hunter2-pass', 'header-secret-77', 'fetched-key-4242']
    let fetched = 0
    const apiKey = async () => fetched++ >= 0 && 'fetched-key-4242'
    const config = { baseURL: async () => rig.model.baseUrl, headers: { Authorization: 'Bearer header-secret-77' } }
    const llms = { default: llm(rig.model.baseUrl), bad: llm('', 'bad', { apiKey, config }) }
    const answers = solo(call('login', { password: 'hunter2-pass', token: 'kept' }), { text: 'Done' })
    rig.script((turn) => (turn.model === 'bad' ? { status: 401, error: 'Wrong: fetched-key-4242' } : answers(turn)))
    const login = tool('login', async (args) => text(JSON.stringify({ ...args, note: `uses ${API_KEY}` })))
    const eko = rig.tracer.enable(rig.soloEko([login], { llms, planLlms: ['bad'] }))
    await eko.run(`Use ${API_KEY}`, 'secret', { password: 'hunter2-pass', note: API_KEY })
    await rig.read('secret')
    const exported = await (await rig.client.exportSession('secret', { format: 'jsonl' })).text()
    expect(secrets.filter((secret) => exported.includes(secret))).toEqual([])
    expect(exported).toContain('"token":"kept"')
    expect(exported).toContain('Wrong: [REDACTED]')
    expect(fetched).toBe(1)
  })

  it('refuses what is not an Eko', () => {
    expect(() => rig.tracer.enable({ run() {} })).toThrow(/instance of the Eko class/)
  })
})
