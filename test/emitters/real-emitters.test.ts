import { execFile } from 'node:child_process'
import { existsSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { createKey } from '../../shared/server/access/keys.js'
import {
  chat,
  logRecord,
  logsRequest,
  newTraceId,
  otlpRequest,
  postOtlp,
  span,
  spanId,
  toProtobuf,
} from '../shared/model/otlp/build-spans.js'
import { startStack, until } from '../support/index.js'

const here = (path) => fileURLToPath(new URL(path, import.meta.url))
const installed = existsSync(here('node_modules/@langfuse/otel'))
if (!installed) console.warn('The tests with real emitters are skipped. Run "npm ci --prefix test/emitters".')

let stack
let key
let headers
const get = async (path) => (await fetch(stack.url + path, { headers })).json()
/** The script gets no other variables, so it can only reach the test's server. */
const run = (script, env, ...args) => promisify(execFile)(process.execPath, [here(script), ...args], { env })

beforeAll(async () => {
  stack = await startStack()
  key = (await createKey(stack.deps.db, { project: 'shop', scopes: ['ingest', 'read'] })).key
  headers = { authorization: `Bearer ${key}` }
  await until(async () => (await get('/api/me')).keyId)
})
afterAll(() => stack.stop())

describe.skipIf(!installed)('the real', () => {
  test('Langfuse SDK needs a base URL and a key', async () => {
    const { stdout, stderr } = await run('langfuse-agent.mjs', {
      LANGFUSE_BASE_URL: stack.url,
      LANGFUSE_PUBLIC_KEY: 'pk-lf-any',
      LANGFUSE_SECRET_KEY: key,
      LANGFUSE_TRACING_ENVIRONMENT: 'staging',
      LANGFUSE_RELEASE: 'r7',
    })
    expect(stderr).toBe('')
    expect(await get(`/api/sessions/${stdout.trim()}`)).toMatchObject({
      ...{ status: 'completed', agentName: 'harbour', input: 'Count the piers', userId: 'ann', conversationId: 'trip' },
      ...{ environment: 'staging', release: 'r7', tags: ['beta'], metadata: { tenant: 'north' } },
      resources: { llmCalls: 150, toolCalls: 150, inputTokens: 150_000, cost: { USD: '0.018' } },
    })
  })

  test("Langfuse client's scores show on their run and step", async () => {
    const env = { LANGFUSE_BASE_URL: stack.url, LANGFUSE_PUBLIC_KEY: 'pk-lf-any', LANGFUSE_SECRET_KEY: key }
    const { stdout, stderr } = await run('langfuse-scores.mjs', env)
    expect(stderr).toBe('')
    const id = stdout.trim()
    const tool = (await get(`/api/sessions/${id}/outline`)).steps.find(({ name }) => name === 'inspect')
    const { scores } = await get(`/api/sessions/${id}/scores`)
    expect(scores.sort((a, b) => a.name.localeCompare(b.name))).toMatchObject([
      { name: 'quality', value: 0.25, comment: 'Missed a pier' },
      { name: 'resolved', value: 1, source: 'human' },
      { name: 'tone', label: 'curt', spanId: tool.spanId },
    ])
    await until(async () => (await get('/api/sessions?score.quality=<0.5')).sessions[0]?.id === id)
  })

  test('log exporter has its prompt joined and prints nothing', async () => {
    const id = newTraceId()
    const env = { OTEL_EXPORTER_OTLP_ENDPOINT: stack.url, OTEL_EXPORTER_OTLP_HEADERS: `Authorization=Bearer%20${key}` }
    expect(await run('send-logs.mjs', env, id, spanId(1))).toEqual({ stdout: '', stderr: '' })
    await postOtlp(stack.url, otlpRequest([span(id, 1, { attributes: chat(9, 1) })]), { headers })
    const { execution_tree } = await get(`/api/jobs/${id}/trace`)
    expect(execution_tree.children[0].input).toEqual([{ role: 'user', content: 'Is the ferry late?' }])
    await until(async () => (await get('/api/sessions?q=ferry')).sessions[0]?.id === id)
  })
})

test("a password is a key only on Langfuse's routes", async () => {
  const status = async (path, password) => {
    const authorization = `Basic ${btoa(`pk:${password}`)}`
    return (await postOtlp(stack.url, {}, { path, headers: { authorization } })).status
  }
  expect(await status('/api/public/otel/v1/traces', key)).toBe(200)
  expect(await status('/api/public/otel/v1/traces', 'sk-lf-old')).toBe(401)
  expect(await status('/v1/traces', key)).toBe(401)
})

test.each(['/v1/metrics', '/v1/logs'])('%s answers with an empty success in the type of the request', async (path) => {
  const body = logsRequest([logRecord(newTraceId(), 1, undefined, 'Started')])
  const answers = await Promise.all(
    [body, toProtobuf(body)].map((sent) => postOtlp(stack.url, sent, { path, headers })),
  )
  expect(answers.map(({ status }) => status)).toEqual([200, 200])
  expect(await Promise.all(answers.map((answer) => answer.text()))).toEqual(['{}', ''])
})

test('a message with a broken id is counted as rejected', async () => {
  const body = logsRequest([logRecord('abc', 1, 'gen_ai.user.message', 'Hello')])
  const { partialSuccess } = await (await postOtlp(stack.url, body, { path: '/v1/logs', headers })).json()
  expect(partialSuccess).toEqual({
    rejectedLogRecords: '1',
    errorMessage: expect.stringContaining('record 0: traceId'),
  })
})
