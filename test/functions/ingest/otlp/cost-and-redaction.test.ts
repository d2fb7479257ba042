import { afterAll, beforeAll, expect, it } from 'vitest'
import { readSettings } from '../../../../infra/settings/read-settings.js'
import { createClient } from '../../../../shared/client/index.js'
import { writeAttributes } from '../../../../shared/model/otlp/attributes.js'
import { startStack, until } from '../../../support/index.js'

let stack
beforeAll(async () => {
  stack = await startStack({ otlpRedactKeys: 'email', otlpRedactPattern: 'ID-\\d+', otlpRedactShapes: 'off' })
})
afterAll(() => stack.stop())

async function post(path, body) {
  const headers = { 'content-type': 'application/json' }
  const response = await fetch(stack.url + path, { method: 'POST', headers, body: JSON.stringify(body) })
  expect(response.ok).toBe(true)
}

const summary = (id) =>
  until(async () => (await stack.backends.sql`select summary from sessions where session_id = ${id}`)[0]?.summary)

it("applies the operator's rules to spans and logs", async () => {
  const ids = { traceId: 'a'.repeat(32), spanId: 'b'.repeat(16) }
  const attributes = writeAttributes({ 'user.email': 'ada@example.com', note: 'ID-42 set password=hunter2' })
  await post('/v1/traces', { resourceSpans: [{ scopeSpans: [{ spans: [{ ...ids, name: 'ID-42', attributes }] }] }] })
  const record = { ...ids, eventName: 'gen_ai.user.message', body: { stringValue: 'I am ID-42' } }
  await post('/v1/logs', { resourceLogs: [{ scopeLogs: [{ logRecords: [record] }] }] })
  await until(async () => (await summary(ids.traceId)).eventCount === 2)
  const stored = await (await createClient({ url: stack.url }).exportSession(ids.traceId, { format: 'jsonl' })).text()
  expect(stored).not.toMatch(/ID-42|ada@/)
  expect(stored).toContain('[REDACTED] set password=hunter2')
  expect(stored).toContain('I am [REDACTED]')
})

it('refuses a pattern that is no regular expression', () => {
  expect(() => readSettings({}, { TRACEWIRE_OTLP_REDACT_PATTERN: '(' })).toThrow(/REDACT_PATTERN.*Unterminated group/)
})

it('keeps the cost of a run through an export to OTLP', async () => {
  const calls = [
    { model: 'gpt-5', usage: { input_tokens: 10_000, output_tokens: 1000, service_tier: 'flex' } },
    { model: 'example-lab/tiny-9b', usage: { prompt_tokens: 2000, completion_tokens: 300, cost: 0.00123 } },
    { model: 'text-embedding-3-large', usage: { tokens: 200_000 } },
  ]
  const taskId = 'c'.repeat(32)
  await post(
    '/api/events',
    calls.map((call, n) => ({ taskId, type: 'llm', payload: { callId: `${n}`, phase: 'complete', ...call } })),
  )
  await until(async () => (await summary(taskId)).eventCount === 3)
  const exported = await (await createClient({ url: stack.url }).exportSession(taskId, { format: 'otlp' })).text()
  await post('/v1/traces', JSON.parse(exported.replaceAll(taskId, 'd'.repeat(32))))
  await until(async () => (await summary('d'.repeat(32))).eventCount === 4)
  expect((await summary('d'.repeat(32))).resources).toMatchObject({ cost: { USD: '0.03848' }, unpricedCalls: 0 })
})
