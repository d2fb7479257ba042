import protobuf from 'protobufjs'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { createClient } from '../../../../shared/client/index.js'
import { createKey } from '../../../../shared/server/access/keys.js'
import { stored } from '../../../e2e/pipeline/talk.js'
import {
  chat,
  newTraceId,
  otlpRequest,
  postOtlp,
  span,
  spanId,
  toProtobuf,
  withIds,
} from '../../../shared/model/otlp/build-spans.js'
import { startStack, until } from '../../../support/index.js'

const { root } = protobuf.parse(`syntax = "proto3";
  message Status { int32 code = 1; string message = 2; }
  message Partial { uint32 rejected_spans = 1; string error_message = 2; }
  message Response { Partial partial_success = 1; }`)
const decode = async (type, response) =>
  root
    .lookupType(type)
    .decode(Buffer.from(await response.arrayBuffer()))
    .toJSON()

let stack
let client
beforeAll(async () => {
  stack = await startStack({ maxRequestBytes: 10_000_000, maxMessageBytes: 100_000 })
  client = createClient({ url: stack.url })
})
afterAll(() => stack.stop())

const send = (body, options?) => postOtlp(stack.url, body, options)
const payloads = async (id) => (await client.listEvents(id)).events.map(({ data }) => data)

test('token counts as text and as numbers add up', async () => {
  const id = newTraceId()
  const counted = (n, intValue) => ({
    ...span(id, n),
    attributes: [{ key: 'gen_ai.usage.input_tokens', value: { intValue } }],
  })
  await send(otlpRequest([counted(1, '25'), counted(2, 25)]))
  expect((await client.getSession(id)).resources.inputTokens).toBe(50)
})

describe('one span is stored the same when it is sent', () => {
  const attributes = {
    text: 'é😀',
    empty: '',
    no: false,
    zero: 0,
    minus: -3,
    half: 0.5,
    list: [1, 'a'],
    map: { deep: { er: true } },
  }
  const requestFor = (id) => {
    const one = span(id, 2, {
      parent: 1,
      attributes,
      kind: 3,
      status: { code: 2, message: 'No' },
      events: [['tick', { n: 1 }]],
    })
    one.startTimeUnixNano = '1768435200002000123'
    one.attributes.push(
      { key: 'big', value: { intValue: '-9007199254740993' } },
      { key: '__proto__', value: { stringValue: 'x' } },
    )
    return otlpRequest([one])
  }
  const edited = (edit) => (request) => send(edit(JSON.stringify(request)))
  const snake = (json) =>
    json.replace(/"([a-z]+[A-Z]\w+)":/g, (key) => key.replace(/[A-Z]/g, (c) => `_${c.toLowerCase()}`))

  test.each([
    ['as JSON', (request) => send(request)],
    [
      'as gzip with a charset',
      (request) => send(request, { gzip: true, headers: { 'content-type': 'Application/JSON; charset=utf-8' } }),
    ],
    ['as protobuf', (request) => send(toProtobuf(request))],
    ['as gzip protobuf', (request) => send(toProtobuf(request), { gzip: true })],
    ['with ids in upper case', (request) => send(withIds(request, (id) => id.toUpperCase()))],
    ['with ids in base64', (request) => send(withIds(request, (id) => Buffer.from(id, 'hex').toString('base64')))],
    [
      'with enum names',
      edited((json) =>
        json.replace('"kind":3', '"kind":"SPAN_KIND_CLIENT"').replace('"code":2', '"code":"STATUS_CODE_ERROR"'),
      ),
    ],
    ['with bare numbers above 2^53', edited((json) => json.replace(/"(-?\d{16,19})"/g, '$1'))],
    ["with protobuf's own field names", edited(snake)],
    [
      "in Tempo's batches",
      edited((json) =>
        json
          .replace('resourceSpans', 'batches')
          .replace('scopeSpans', 'instrumentationLibrarySpans')
          .replace('"scope"', '"instrumentationLibrary"'),
      ),
    ],
    [
      'in an array, with a mark and unknown fields',
      edited((json) => `\uFEFF[{"later":1},${json.replace('"kind"', '"later":[],"kind"')}]`),
    ],
  ])('%s', async (_, post) => {
    const id = newTraceId()
    expect((await post(requestFor(id))).status).toBe(200)
    expect(await payloads(id)).toEqual([
      {
        v: 1,
        spanId: spanId(2),
        parentSpanId: spanId(1),
        name: 'span 2',
        kind: 3,
        startTimeUnixNano: '1768435200002000123',
        endTimeUnixNano: '1768435200003000000',
        status: { code: 2, message: 'No' },
        attributes: { ...attributes, big: '-9007199254740993', ['__proto__']: 'x' },
        events: [{ name: 'tick', timeUnixNano: '1768435200002000000', attributes: { n: 1 } }],
        resource: { 'service.name': 'shop' },
        scope: { name: 'test' },
      },
    ])
  })
})

test('spans that come again change nothing, and search, the chain and the diff read them', async () => {
  const run = (id, city) => [
    span(id, 2, {
      parent: 1,
      attributes: chat(100, 0, { 'gen_ai.input.messages': `[{"role":"user","content":"\\u5317\\u4eac ${city}"}]` }),
    }),
    span(id, 3, { parent: 1, attributes: chat(200, 0) }),
    span(id, 4, {
      parent: 1,
      attributes: { 'gen_ai.tool.name': 'weather', 'gen_ai.tool.call.arguments': '{"days":2}' },
    }),
    span(id, 1, {
      to: 9,
      attributes: chat(300, 0, { 'gen_ai.operation.name': 'invoke_agent', 'gen_ai.agent.name': 'guide' }),
    }),
  ]
  const [a, b] = [newTraceId(), newTraceId()]
  await send(otlpRequest([...run(a, 'by train'), ...run(b, 'by air')]))
  await stored(stack.url)
  await send(toProtobuf(otlpRequest(run(a, 'by train').reverse())))
  expect(await client.getSession(a)).toMatchObject({ eventCount: 4, resources: { inputTokens: 300, llmCalls: 2 } })
  expect((await client.getChain(a)).toolCalls).toMatchObject([{ toolName: 'weather', requestArguments: { days: 2 } }])
  expect((await client.diffSessions(a, b)).firstDivergence).toMatchObject({ aspect: 'prompts' })
  const found = async (q) => (await client.listSessions({ q })).sessions.map(({ id }) => id)
  await until(async () => (await found('北京 by train')).length > 0, 'the search index')
  expect(await found('北京 by train')).toEqual([a])
})

test('request headers and credentials are hidden, and token counts are not', async () => {
  const id = newTraceId()
  const secrets = {
    'ai.request.headers.x-tenant-pass': 'hunter2',
    'http.request.header.authorization': ['Bearer hunter2'],
    'llm.headers': "{'X-Auth': 'hunter2'}",
    'llm.invocation_parameters': '{"api_key": "hunter2", "max_tokens": 5}',
    'db.url': 'postgres://app:hunter2@db/shop',
    options: { apiKey: 'hunter2' },
  }
  await send(
    otlpRequest([span(id, 1, { attributes: chat(7, 3, secrets), events: [['retry', { password: 'hunter2' }]] })], {
      'app.secret': 'hunter2',
    }),
  )
  const [payload] = await payloads(id)
  expect(JSON.stringify(payload)).not.toContain('hunter2')
  expect(payload.attributes).toMatchObject({
    ...chat(7, 3),
    'llm.invocation_parameters': '{"api_key": "[REDACTED]", "max_tokens": 5}',
  })
})

test('a large resource is stored once for each trace, and exported with every span', async () => {
  const id = newTraceId()
  const resource = { 'service.name': 'shop', 'process.command_args': 'x '.repeat(2000) }
  await send(
    otlpRequest(
      [1, 2, 3].map((n) => span(id, n)),
      resource,
    ),
  )
  expect((await payloads(id)).map((payload) => payload.resource)).toEqual([
    resource,
    { 'service.name': 'shop' },
    { 'service.name': 'shop' },
  ])
  const exported = await (await client.exportSession(id, { format: 'otlp' })).json()
  expect(exported.resourceSpans).toMatchObject(
    otlpRequest(
      [1, 2, 3].map((n) => ({ spanId: spanId(n) })),
      resource,
    ).resourceSpans,
  )
})

describe('answers', () => {
  test('success is an empty message in the type of the request, also for an empty request', async () => {
    const [json, binary] = [await send({}), await send(new Uint8Array())]
    expect([json.status, await json.json()]).toEqual([200, {}])
    expect([binary.status, binary.headers.get('content-type'), await binary.text()]).toEqual([
      200,
      'application/x-protobuf',
      '',
    ])
  })

  test('bad spans are counted and explained, and the others are kept', async () => {
    const id = newTraceId()
    const request = otlpRequest([
      span('abcd', 1),
      span(id, 2),
      span('0'.repeat(32), 3),
      span(id, 4, { name: 'x '.repeat(60_000) }),
    ])
    const errorMessage = expect.stringMatching(
      /^span 0: traceId must be 16 bytes.*span 2: .*all zeros.*span 3: .*larger than/,
    )
    expect(await (await send(request)).json()).toEqual({ partialSuccess: { rejectedSpans: '3', errorMessage } })
    expect(await decode('Response', await send(toProtobuf(request)))).toEqual({
      partialSuccess: { rejectedSpans: 3, errorMessage },
    })
    expect((await payloads(id)).map((payload) => payload.spanId)).toEqual([spanId(2)])
  })

  test('a span that nests too deeply is refused at the door, and one at the limit is stored', async () => {
    const id = newTraceId()
    const nested = (levels) => (levels === 0 ? 1 : [nested(levels - 1)])
    const answer = await send(otlpRequest([126, 127].map((n) => span(id, n, { attributes: { deep: nested(n) } }))))
    expect((await answer.json()).partialSuccess).toMatchObject({ rejectedSpans: '1' })
    expect((await payloads(id)).map((payload) => payload.spanId)).toEqual([spanId(126)])
  })

  const manyTraces = () =>
    otlpRequest(
      Array.from({ length: 500 }, () => span(newTraceId(), 1)),
      { note: 'x '.repeat(45_000) },
    )
  test.each([
    ['broken JSON', () => send('{"resourceSpans":['), 400, 3],
    ['a malformed envelope', () => send({ resourceSpans: {} }), 400, 3],
    ['broken protobuf', () => send(Uint8Array.of(0x0a, 0x05, 0x01)), 400, 3],
    ['broken gzip', () => send('{}', { headers: { 'content-encoding': 'gzip' } }), 400, 3],
    ['another media type', () => send('{}', { headers: { 'content-type': 'text/plain' } }), 415, 3],
    ['a body past the limit once unzipped', () => send(new Uint8Array(11_000_000), { gzip: true }), 413, 8],
    ['millions of empty entries', () => send(Buffer.alloc(9_000_000, Buffer.of(0x10, 0x00)), { gzip: true }), 413, 8],
    ['a resource that many traces would multiply', () => send(manyTraces()), 413, 8],
  ])('%s is refused with a google.rpc.Status', async (_, post, status, code) => {
    const response = await post()
    const body = response.headers.get('content-type').includes('json')
      ? await response.json()
      : await decode('Status', response)
    expect([response.status, body]).toEqual([status, { code, message: expect.stringMatching(/\w+ \w+/) }])
  })

  test('an unknown key is refused with a google.rpc.Status', async () => {
    await createKey(stack.deps.db, { project: 'default', scopes: ['ingest'], name: 'exporter' })
    const refusal = await until(async () => {
      const response = await send(new Uint8Array(), { headers: { authorization: 'Bearer tw_wrong' } })
      return response.status === 401 && response
    })
    expect(await decode('Status', refusal)).toMatchObject({ code: 16 })
  })
})
