import { once } from 'node:events'
import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'
import { config, SimpleHttpMcpClient } from '@eko-ai/eko'
import { describe, expect, it, onTestFinished } from 'vitest'
import { call, llm, text, tool } from './diamond.js'
import { SOLO_PLAN, setUpRig, solo } from './rig.js'

const rig = setUpRig()

async function serve(handler) {
  const server = createServer(async (request, response) => handler(await json(request), response))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  return `127.0.0.1:${server.address().port}`
}

describe("Eko's model calls", () => {
  it('show a fallback as routing, with the failed attempt and its reason', async () => {
    const answers = solo({ text: 'Done' })
    rig.script((turn) => (turn.model === 'first' ? { status: 503, error: 'Overloaded' } : answers(turn)))
    const { baseUrl } = rig.model
    const llms = { default: llm(baseUrl), one: llm(baseUrl, 'first'), two: llm(baseUrl, 'second') }
    await rig.tracer.enable(rig.soloEko([], { llms, agent: { llms: ['one', 'two'] } })).run('Go', 'fallback')
    const { chain } = await rig.read('fallback')
    expect(chain.outcome).toBe('degraded')
    expect(chain.modelCalls.map(({ model, success }) => `${model} ${success}`)).toEqual([
      'main true',
      'first false',
      'second true',
    ])
    expect(chain.routing).toMatchObject([
      {
        originalModelId: 'first',
        selectedModelId: 'second',
        isModelDegraded: true,
        degradeReason: 'Overloaded',
        fallbackChain: ['first', 'second', 'main'],
        fallbackLevel: 2,
      },
    ])
    expect(chain.errors).toMatchObject([
      { errorMessage: 'Overloaded', autoRetry: true, retrySuccess: true, fallbackAction: 'Fell back to second' },
    ])
    expect(await rig.replay('fallback', { nodeId: 'fallback-00' })).toMatchObject({ result: 'Done' })
    expect(rig.model.served.requests).toBe(3)
  })

  it('show a stream that broke as a retry, which a replay follows without a request', async () => {
    let [asked, cut] = [0]
    const broken = { text: 'Half', beforeEnd: () => new Promise((_, reject) => Object.assign(cut, { reject })) }
    cut = { onMessage: async ({ type }) => void (type === 'text' && cut.reject()) }
    rig.script(solo(() => (asked++ ? { text: 'Whole' } : broken)))
    const llms = { default: llm(rig.model.baseUrl), one: llm(rig.model.baseUrl, 'first') }
    const eko = rig.tracer.enable(rig.soloEko([], { llms, callback: cut, agent: { llms: ['one'] } }))
    await eko.run('Go', 'broken')
    const { chain } = await rig.read('broken')
    expect(chain).toMatchObject({ outcome: 'success', errors: [{ retryCount: 1, retrySuccess: true }] })
    expect(chain.routing).toMatchObject([{ selectedModelId: 'first', isModelDegraded: false, fallbackLevel: 1 }])
    expect(await rig.replay('broken', { nodeId: 'broken-00' })).toMatchObject({ result: 'Whole' })
    expect(asked).toBe(2)
  })

  it('count an answer that Eko threw away because a callback threw', async () => {
    let thrown = 0
    rig.script(solo({ text: 'An answer that is long enough to come in three or four chunks, one after another.' }))
    const onMessage = async ({ type }) => type === 'text' && thrown++ === 0 && Promise.reject(new Error('Oops'))
    await rig.tracer.enable(rig.soloEko([], { callback: { onMessage } })).run('Go', 'thrown')
    const { inputTokens, outputTokens } = rig.model.served
    expect((await rig.read('thrown')).session.resources).toMatchObject({ llmCalls: 3, inputTokens, outputTokens })
  })

  it("include expert mode's checks, streamed or not", async () => {
    config.mode = 'expert'
    onTestFinished(() => void Object.assign(config, { mode: 'normal' }))
    const twoSteps = SOLO_PLAN.text.replace(/<agent .*<\/agent>/s, (first) =>
      first.concat(first.replace('id="0" dependsOn=""', 'id="1" dependsOn="0"')),
    )
    rig.script(({ task, tools }) => {
      if (tools.includes('check_task_status')) return call('check_task_status', { thinking: '', replan: false })
      if (tools.includes('task_result_check')) return call('task_result_check', { completionStatus: 'completed' })
      return { text: task ? 'Done' : twoSteps }
    })
    await rig.tracer.enable(rig.soloEko()).run('Go', 'expert')
    const { inputTokens, outputTokens } = rig.model.served
    expect((await rig.read('expert')).session.resources).toMatchObject({ llmCalls: 6, inputTokens, outputTokens })
  })

  it("count Anthropic's cached tokens inside the input, and take prices from the model's config", async () => {
    const host = await serve(({ tools }, response) => {
      const usage = { input_tokens: 100, cache_read_input_tokens: 80, cache_creation_input_tokens: 20 }
      const events = [
        { type: 'message_start', message: { id: 'm', model: 'c', usage } },
        { type: 'content_block_start', index: 0, content_block: { type: 'text', text: '' } },
        { type: 'content_block_delta', index: 0, delta: { type: 'text_delta', text: tools ? 'Ok' : SOLO_PLAN.text } },
        { type: 'content_block_stop', index: 0 },
        { type: 'message_delta', delta: { stop_reason: 'end_turn' }, usage: { output_tokens: 5 } },
        { type: 'message_stop' },
      ]
      response.writeHead(200, { 'content-type': 'text/event-stream' })
      response.end(events.map((event) => `data: ${JSON.stringify(event)}\n\n`).join(''))
    })
    const pricing = { currency: 'EUR', inputPricePerToken: '0.001', outputPricePerToken: '0.01' }
    const llms = { default: llm('', 'c', { provider: 'anthropic', config: { baseURL: `http://${host}`, pricing } }) }
    await rig.tracer.enable(rig.soloEko([tool('noop', async () => text(''))], { llms })).run('Go', 'anthropic')
    const usage = { inputTokens: 200, cacheReadTokens: 80, cacheWriteTokens: 20, outputTokens: 5, totalTokens: 205 }
    const each = { provider: 'anthropic', ...usage, totalCost: '0.25', currency: 'EUR' }
    expect((await rig.read('anthropic')).chain.modelCalls).toMatchObject([each, each])
  })
})

it('records the tools of an MCP server with its details, and gates one that is named in the options', async () => {
  const called = []
  const host = await serve(({ id, method, params }, response) => {
    const tools = ['lookup', 'drop'].map((name) => ({ name, description: `Can ${name}`, inputSchema: {} }))
    if (method === 'tools/call') called.push(params.name)
    const result = method === 'tools/call' ? text('found') : { tools }
    response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify({ id, result }))
  })
  rig.script(solo(call('lookup', { id: 7 }), call('drop'), { text: 'Done' }))
  const mcpClient = new SimpleHttpMcpClient(`http://${host}/mcp?key=abc`, 'my-client')
  const eko = rig.tracer.enable(rig.soloEko([], { agent: { mcpClient } }), { tools: { drop: { riskLevel: 'high' } } })
  const running = eko.run('Go', 'mcp')
  for await (const { data } of rig.client.subscribe('mcp', { types: ['confirmation_requested'], until: 'end' })) {
    await rig.client.decideConfirmation(data.confirmationId, { approved: false })
  }
  await running
  expect((await rig.read('mcp')).chain.toolCalls[0]).toMatchObject({
    toolName: 'lookup',
    toolDescription: 'Can lookup',
    mcpServerName: host,
    mcpTransportUrl: `http://${host}/mcp`,
    mcpClientId: 'my-client',
    connectionSuccess: true,
    requestArguments: { id: 7 },
    response: text('found'),
  })
  expect(await rig.replay('mcp', { nodeId: 'mcp-00' })).toMatchObject({ result: 'Done' })
  expect(called).toEqual(['lookup'])
})
