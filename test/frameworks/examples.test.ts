import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { createClient } from 'tracewire/client'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { decide, getJson } from '../functions/confirm/talk.js'
import { ROOT, spawnScript, startStack, until } from '../support/index.js'
import { FRAMEWORK_ARGS } from './resolve-frameworks.js'
import { startScriptedProvider } from './scripted-provider.js'

const ANSWER = 'The scripted answer.'
const SAMPLES = { string: 'sample', number: 1, integer: 1, boolean: true }
let stack, provider

/** Calls the first tool on offer, with arguments that fit its schema, and then answers. */
function script({ tools, toolResults, body }) {
  const usage = { inputTokens: 100, outputTokens: 10 }
  if (tools.length === 0 || toolResults.length > 0) return { text: ANSWER, usage }
  const [tool] = body.tools
  const { properties = {} } = tool.function?.parameters ?? tool.parameters ?? tool.input_schema
  const args = Object.fromEntries(Object.keys(properties).map((key) => [key, SAMPLES[properties[key].type]]))
  return { toolCalls: [{ name: tools[0], args }], usage }
}

beforeAll(async () => {
  ;[stack, provider] = await Promise.all([startStack(), startScriptedProvider(script)])
})
afterAll(() => Promise.all([stack?.stop(), provider?.stop()]))

it.each(readdirSync(join(ROOT, 'examples/frameworks')))('%s prints its answer and records one run', async (file) => {
  const { url } = stack
  const before = provider.requests.length
  const env = {
    TRACEWIRE_URL: url,
    TRACEWIRE_RELEASE: file,
    OPENAI_BASE_URL: provider.baseUrl,
    OPENAI_API_KEY: 'unused',
    ANTHROPIC_BASE_URL: provider.origin,
    ANTHROPIC_API_KEY: 'unused',
    OPENAI_AGENTS_DISABLE_TRACING: '1',
  }
  const example = spawnScript(`examples/frameworks/${file}`, [], { env, nodeArgs: FRAMEWORK_ARGS })
  await until(
    async () => {
      const { confirmations } = await getJson(`${url}/api/confirmations?status=pending`)
      for (const { id } of confirmations) await decide(url, id, { approved: true })
      return example.child.exitCode !== null
    },
    `${file} to end`,
    100_000,
  ).finally(example.kill)
  expect(await example.exited).toMatchObject({ code: 0, stdout: expect.stringContaining(ANSWER) })

  const sessions = await until(async () => {
    const own = (await createClient({ url }).listSessions()).sessions.filter(({ release }) => release === file)
    return own.some(({ status }) => status === 'completed') && own
  })
  const llmCalls = provider.requests.length - before
  expect(sessions).toMatchObject([{ resources: { llmCalls, totalTokens: llmCalls * 110, unpricedCalls: 0 } }])
})
