// What the integration assumes of Eko's protected and private parts. When an upgrade breaks one, a test here names it.
import * as ekoPackage from '@eko-ai/eko'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { startScriptedModel } from '../../../../../infra/demo/model/scripted-model.js'
import * as hooks from '../../../../../shared/sdk/integrations/eko/hooks.js'
import { diamondEko, diamondScript, llm } from './diamond.js'

let model
const turns = []
beforeAll(async () => {
  model = await startScriptedModel({ script: (turn) => turns.push(turn) && diamondScript(turn) })
})
afterAll(() => model.stop())

const newEko = (config = {}) => diamondEko(model.baseUrl, '/dev/null', config)

function spies(names, calls) {
  const spy =
    (name) =>
    (original, ...args) =>
      calls.push([name, ...args]) && original(...args)
  return Object.fromEntries(names.map((name) => [name, spy(name)]))
}

describe('Eko', () => {
  it('calls the intercepted methods through `this`, with the arguments that are read', async () => {
    const [eko, calls] = [newEko(), []]
    hooks.interceptEko(eko, spies(['generate', 'execute', 'runAgent'], calls))
    const agent = hooks.configOf(eko).agents[1]
    hooks.interceptAgent(agent, spies(['buildSystemPrompt', 'buildUserPrompt', 'callToolCall'], calls))
    await eko.run('Go', 't')
    expect(calls.map(([name]) => name).join(' ')).toBe(
      'generate execute runAgent runAgent buildSystemPrompt buildUserPrompt callToolCall callToolCall runAgent runAgent',
    )
    expect(calls[3]).toEqual([
      'runAgent',
      eko.getTask('t'),
      agent,
      expect.anything(),
      expect.any(ekoPackage.AgentChain),
    ])
    const [, agentContext, tools, call] = calls[6]
    expect(agentContext.context).toBe(eko.getTask('t'))
    const { constructor: type } = tools.find(({ name }) => name === call.toolName)
    expect(type).toBe(ekoPackage.VariableStorageTool)
  })

  it('exports the state tools under their class names', () => {
    for (const name of hooks.STATE_TOOLS) expect(Reflect.get(ekoPackage, name).name).toBe(name)
  })

  it('reads its models through the view, and awaits a provider that makes one with getLLM', async () => {
    const eko = newEko()
    const provider = { languageModel: () => hooks.createModel(llm(model.baseUrl, 'viewed')) }
    hooks.interceptLlms(eko, (llms) => ({ default: { ...llms.default, provider } }))
    expect((await eko.run('Go', 't', { tone: 'calm' })).result).toContain('B is calm by viewed')
  })

  it('words its prompts as the patterns expect', async () => {
    const onMessage = async ({ type }) => void (type === 'agent_start' && eko.chatTask('t', 'Hurry'))
    const eko = newEko({ callback: { onMessage } })
    await eko.run('Go', 't')
    const { system, user } = turns.at(-1)
    expect(user.startsWith(hooks.INTERVENTION)).toBe(true)
    const year = String(new Date().getFullYear())
    for (const part of [year, 'A done']) expect(system).toContain(part)
    const rest = system.replace(hooks.CLOCK_LINE, '').replace(hooks.EARLIER_RESULTS, '')
    expect(rest).not.toMatch(new RegExp(`${year}|A done|taskResult`))
    expect(rest).toContain('Agent D')
  })

  it('runs one agent, forgets a context and names a pause', async () => {
    const eko = newEko()
    const { agents } = await eko.generate('Go', 't', { kept: true })
    const context = eko.getTask('t')
    expect(await hooks.runOneAgent(eko, context, context.agents[0], agents[0])).toBe('A done: appended')
    const step = new AbortController()
    context.currentStepControllers.add(step)
    eko.pauseTask('t', true, true)
    expect(step.signal.reason).toBe(hooks.PAUSE_REASON)
    hooks.forgetContext(eko, context)
    expect([eko.getAllTaskId(), context.variables.get('kept')]).toEqual([[], true])
  })

  it.each(['SimpleHttpMcpClient', 'SimpleSseMcpClient'])('keeps the address and name of a %s', async (type) => {
    const mcpClient = new (Reflect.get(ekoPackage, type))('https://me:pw@mcp.example/v1?key=1', 'mine')
    Object.assign(mcpClient, { isConnected: () => true, listTools: async () => [{ name: 't', inputSchema: {} }] })
    const agent = new ekoPackage.Agent({ name: 'A', description: '', tools: [], mcpClient })
    const context = await newEko().initContext({ taskId: 't', name: 'n', agents: [] })
    const [tool] = await agent.loadTools(context)
    expect(hooks.mcpDetailsOf(tool, { agent, context })).toEqual({
      serverName: 'mcp.example',
      transportUrl: 'https://mcp.example/v1',
      clientId: 'mine',
      connectionSuccess: true,
    })
  })

  it('is told from one whose agents have no tool hook, as in version 2', () => {
    expect([newEko(), newEko({ agents: [] }), newEko({ agents: [{ Name: 'Old' }] }), null].map(hooks.isEko)).toEqual([
      true,
      true,
      false,
      false,
    ])
  })
})
