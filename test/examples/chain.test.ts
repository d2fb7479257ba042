import { afterAll, beforeAll, expect, it } from 'vitest'
import { readAll, request } from '../e2e/pipeline/talk.js'
import { spawnScript, startStack } from '../support/index.js'

let stack
beforeAll(async () => {
  stack = await startStack()
})
afterAll(() => stack.stop())

async function run(example) {
  const { code, stdout, stderr } = await spawnScript(`examples/${example}.ts`, [], {
    env: { TRACEWIRE_URL: stack.url },
  }).exited
  expect([code, stderr]).toEqual([0, ''])
  const [id] = /[\da-f-]{36}/.exec(stdout)
  const url = `${stack.url}/api/sessions/${id}/chain`
  return { id, stdout, chain: (await request(url)).body, report: (await request(`${url}?format=text`)).body }
}

it('explains a normal run', async () => {
  const { chain, report } = await run('chain/normal')
  const time = expect.any(Number)
  expect(chain).toMatchObject({
    outcome: 'success',
    session: {
      userId: 'user-7',
      userMessage: 'What is the weather in Hangzhou?',
      agentResponse: 'It is clear and 21 °C in Hangzhou.',
      isStreaming: true,
    },
    modelCalls: [
      {
        model: 'large',
        success: true,
        inputCost: '0.0024',
        outputCost: '0.0024',
        currency: 'CNY',
        firstTokenTime: time,
      },
    ],
    toolCalls: [
      {
        toolName: 'get_weather',
        mcpServerName: 'weather',
        connectionSuccess: true,
        argumentTypes: { city: 'string' },
        presetParams: { units: 'metric' },
        response: { celsius: 21 },
        success: true,
      },
    ],
    usage: { totalTokens: 1500, llmCalls: 1, toolCalls: 1, cost: { CNY: '0.0048' } },
    billing: [{ totalCost: '0.006', currency: 'CNY', billingSuccess: true }],
    timing: { environmentPrepareTime: time, balanceCheckTime: time, memoryInitTime: time, billingTime: time },
    environment: { userWorkspaceId: 'workspace-3', serverInstanceId: expect.any(String) },
    errors: [],
  })
  for (const text of ['Outcome: success', 'get_weather', '0.0048 CNY', 'charged 0.006 CNY'])
    expect(report).toContain(text)
})

it('explains a fallback', async () => {
  const { chain, report } = await run('chain/fallback')
  const degradeReason = 'large failed its last 3 health checks'
  expect(chain).toMatchObject({
    outcome: 'degraded',
    routing: [
      { selectedModelId: 'medium', fallbackLevel: 2, degradeReason, fallbackChain: ['large', 'medium', 'small'] },
    ],
    modelCalls: [{ model: 'medium', success: true }],
  })
  for (const text of ['Outcome: degraded', 'level 2', degradeReason]) expect(report).toContain(text)
})

it('explains a tool that timed out twice', async () => {
  const { chain, report } = await run('chain/tool-timeout')
  const call = { mcpServerName: 'flights', success: false, errorMessage: 'search_flights timed out after 50 ms' }
  expect(chain).toMatchObject({ outcome: 'partial', toolCalls: [call, call] })
  expect(chain.errors).toHaveLength(2)
  expect(chain.errors[1]).toMatchObject({
    errorType: 'TECHNICAL',
    errorCode: 'TOOL_TIMEOUT',
    autoRetry: true,
    retryCount: 1,
    retrySuccess: false,
  })
  for (const text of ['Outcome: partial', 'timed out', 'Answered without flight data']) expect(report).toContain(text)
})

it("runs the manual's first task and its redaction rules", async () => {
  const [first, redact] = await Promise.all([run('sdk/first-task'), run('sdk/redact')])
  expect(first.chain.session.agentResponse).toBe('Order 42 has shipped.')
  expect(first.stdout).toContain('dropped: 0')
  expect((await readAll(stack.url, redact.id))[1].data).toEqual({
    email: '[REDACTED]',
    note: 'SSN [REDACTED]',
    card: '…4242',
    password: '[REDACTED]',
  })
})
