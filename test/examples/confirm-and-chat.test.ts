import { afterAll, beforeAll, expect, test } from 'vitest'
import { startScriptedModel } from '../../infra/demo/model/scripted-model.js'
import { decide, getJson } from '../functions/confirm/talk.js'
import { spawnScript, startStack, until } from '../support/index.js'

let stack, model, env

beforeAll(async () => {
  const script = ({ step, tools, toolResults }) => {
    const call = tools.includes('today')
      ? { name: 'today', args: {} }
      : { name: 'deleteConfigs', args: { names: ['staging'] } }
    return step === 0 ? { toolCalls: [call] } : { text: `Done: ${toolResults[0]}` }
  }
  ;[stack, model] = await Promise.all([startStack(), startScriptedModel({ script })])
  env = { TRACEWIRE_URL: stack.url, OPENAI_BASE_URL: model.baseUrl }
})
afterAll(() => Promise.all([stack?.stop(), model?.stop()]))

test('the AI SDK example streams an answer and leaves a session', async () => {
  expect(await spawnScript('examples/ai/stream-text.ts', [], { env }).exited).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^Done: \w{3} \w{3} \d\d/),
  })
  const session = await until(
    async () => (await getJson(`${stack.url}/api/sessions?status=completed&tool=today`)).sessions[0],
  )
  expect(session.resources).toMatchObject({ llmCalls: 2, toolCalls: 1 })
})

test('the refund example stays alive until it is approved, and then exits', async () => {
  const script = spawnScript('examples/confirm/refund.ts', [], { env })
  const asked = await until(
    async () => (await getJson(`${stack.url}/api/confirmations?status=pending`)).confirmations[0],
  )
  expect(asked.preview).toBe('Refund order 42 in full')
  await decide(stack.url, asked.id, { approved: true })
  expect(await script.exited).toMatchObject({ code: 0, stdout: 'Refunded order 42\n' })
})

test('the chat example asks, replies and exits', async () => {
  const { code, stdout } = await spawnScript('examples/chat/talk.ts', [], { env }).exited
  expect(code).toBe(0)
  expect(stdout).toMatch(/confirmation: deleteConfigs.*Done: {"deleted":\["staging"\]}/s)
})
