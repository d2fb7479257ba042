import { afterAll, beforeAll, expect, it } from 'vitest'
import { pastJsonLimits } from '../../../../shared/model/events/json-limits.js'
import { scanJson } from '../../../../shared/model/events/scan-json.js'
import { numbered, post, readAll, request, stored } from '../../../e2e/pipeline/talk.js'
import { startStack, until } from '../../../support/index.js'
import { newTraceId, otlpRequest, span } from '../../model/otlp/build-spans.js'

let stack
beforeAll(async () => {
  stack = await startStack({ only: ['ingest', 'persist', 'query', 'confirm'], maxMessageBytes: 1_000_000 })
})
afterAll(() => stack.stop())

const list = (item, count) => `[${`${item},`.repeat(count - 1)}${item}]`
const message = (type, value) => `{"taskId":"big","type":"${type}","payload":{"context":${value}}}`
const ZEROS = message('snapshot', list(0, 17_000_000))
const refusal = (text) => ({ status: 413, body: { error: expect.stringContaining(text) } })
const postJson = (path, body) =>
  request(stack.url + path, { method: 'POST', headers: { 'Content-Type': 'application/json' }, body })

it('counts the keys and values of a text, and the zeros of its exponents', () => {
  const { values, padding } = scanJson('{"a,:":[1e-7,2E+30,-1.5e-0300,1e99999],"1e50":{"b":true}}')
  expect({ values, padding }).toEqual({ values: 11, padding: 30 + 300 + 324 })
})

it('refuses a text whose values and strings pass the size of a jsonb value together', () => {
  const text = 'x'.repeat(110_000_000)
  expect(pastJsonLimits(text, { ...scanJson('0'), values: 9_000_000 })).toBeUndefined()
  expect(pastJsonLimits(text, { ...scanJson('0'), values: 10_000_000 })).toContain('bytes in Postgres')
})

it('refuses numbers that Postgres would give back fifty times as long, by any way in', async () => {
  expect(await post(stack.url, message('note', list('1e308', 4000)))).toMatchObject(refusal('written out in full'))
  const spans = otlpRequest([span(newTraceId(), 1, { attributes: { list: Array(4000).fill(1e-300) } })])
  const { partialSuccess } = (await postJson('/v1/traces', JSON.stringify(spans))).body
  expect(partialSuccess.errorMessage).toContain('written out in full')
  const call = `{"sessionId":"s","toolCallId":"c","toolName":"t","arguments":${list('1e308', 4000)}}`
  expect(await postJson('/api/confirmations', call)).toMatchObject(refusal('must fit in a message'))

  expect((await post(stack.url, message('note', list('1e308', 3000)))).status).toBe(202)
  await stored(stack.url)
  expect((await readAll(stack.url, 'big')).map(({ data }) => data.context)).toEqual([Array(3000).fill(1e308)])
})

it('refuses a snapshot of 17 million zeros, and such a body on any other route', async () => {
  expect(await post(stack.url, ZEROS)).toMatchObject(refusal('over 10000000 keys and values'))
  expect(await postJson('/api/confirmations', ZEROS)).toMatchObject(refusal('over 10000000 keys and values'))
})

it('makes it a dead letter if it came over NATS, and stores what follows', async () => {
  await stack.deps.stream.publishTexts('default', new Map([['big', [ZEROS]]]))
  await post(stack.url, numbered('after', 1, 1))
  const letter = await until(async () => (await request(`${stack.url}/api/dead-letters`)).body.deadLetters[0])
  expect(letter).toMatchObject({ sessionId: 'big', reason: expect.stringContaining('keys and values') })
  await stored(stack.url)
  expect(await readAll(stack.url, 'after')).toHaveLength(1)
})
