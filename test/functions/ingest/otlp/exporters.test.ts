import { randomBytes } from 'node:crypto'
import { createOpenAICompatible } from '@ai-sdk/openai-compatible'
import { context, trace } from '@opentelemetry/api'
import { OTLPTraceExporter as JsonExporter } from '@opentelemetry/exporter-trace-otlp-http'
import { OTLPTraceExporter as ProtobufExporter } from '@opentelemetry/exporter-trace-otlp-proto'
import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base'
import { stepCountIs, streamText } from 'ai'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { startScriptedModel } from '../../../../infra/demo/model/scripted-model.js'
import { createClient } from '../../../../shared/client/index.js'
import { request } from '../../../e2e/pipeline/talk.js'
import { chat, newTraceId, otlpRequest, postOtlp, span } from '../../../shared/model/otlp/build-spans.js'
import { spawnScript, startStack, until } from '../../../support/index.js'

let stack
beforeAll(async () => {
  stack = await startStack()
})
afterAll(() => stack.stop())

/** Records an agent with two calls, and starts to export it. */
function exportRun(Exporter, options = {}) {
  const exporter = new Exporter({ url: `${stack.url}/v1/traces`, timeoutMillis: 60_000, ...options })
  const provider = new BasicTracerProvider({
    spanProcessors: [new BatchSpanProcessor(exporter, { exportTimeoutMillis: 60_000 })],
  })
  const tracer = provider.getTracer('test')
  const root = tracer.startSpan('invoke_agent guide', { attributes: { 'gen_ai.operation.name': 'invoke_agent' } })
  const calls = [100, 200].map((tokens) =>
    tracer.startSpan('chat', { attributes: chat(tokens, 5) }, trace.setSpan(context.active(), root)),
  )
  for (const open of [...calls, root]) open.end()
  const ids = (spans) => spans.map((one) => one.spanContext().spanId).sort()
  return { traceId: root.spanContext().traceId, rootId: ids([root])[0], callIds: ids(calls), sent: provider.shutdown() }
}

async function expectStored({ traceId, rootId, callIds, sent }) {
  await sent
  const client = createClient({ url: stack.url })
  expect(await client.getSession(traceId)).toMatchObject({
    status: 'completed',
    eventCount: 3,
    resources: { totalTokens: 310, llmCalls: 2 },
  })
  const [agent] = (await client.getTrace(traceId)).execution_tree.children
  expect([agent.span_id, agent.children.map(({ span_id }) => span_id).sort()]).toEqual([rootId, callIds])
}

test.each([
  ['JSON', JsonExporter, {}],
  ['protobuf', ProtobufExporter, {}],
  ['gzip protobuf', ProtobufExporter, { compression: 'gzip' }],
])('the official %s exporter delivers', (_, Exporter, options) => expectStored(exportRun(Exporter, options)))

test('the example of the docs delivers with one environment variable', async () => {
  const env = { OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: `${stack.url}/v1/traces` }
  const { code, stdout } = await spawnScript('examples/otlp/send-spans.ts', [], { env }).exited
  expect(code).toBe(0)
  const session = await createClient({ url: stack.url }).getSession(stdout.trim())
  expect(session).toMatchObject({
    status: 'completed',
    input: 'Where is order 1042?',
    resources: { cost: { USD: '0.0000288' } },
  })
})

test('both exporters retry through a NATS outage', async () => {
  const refusals = async () => {
    const { body } = await request(`${stack.url}/metrics`)
    return Number(/route="\/v1\/traces",status="503"} (\d+)/.exec(body)?.[1] ?? 0)
  }
  await stack.backends.nats.kill()
  const refusal = await postOtlp(stack.url, otlpRequest([span(newTraceId(), 1)]))
  expect([refusal.status, refusal.headers.get('retry-after'), (await refusal.json()).code]).toEqual([503, '1', 14])

  const runs = [exportRun(JsonExporter), exportRun(ProtobufExporter)]
  await until(async () => (await refusals()) >= 3, 'both exporters refused')
  await stack.backends.nats.start()
  for (const run of runs) await expectStored(run)
})

test("the AI SDK's own telemetry gives the model's totals, the tool call and the conversation", async () => {
  const model = await startScriptedModel({
    script: ({ toolResults }) =>
      toolResults.length > 0 ? { text: 'In transit.' } : { toolCalls: [{ name: 'track', args: { order: 7 } }] },
  })
  onTestFinished(() => model.stop())
  const exporter = new ProtobufExporter({ url: `${stack.url}/v1/traces` })
  // Without a context manager every span would be a trace of its own.
  const traceId = newTraceId()
  const idGenerator = { generateTraceId: () => traceId, generateSpanId: () => randomBytes(8).toString('hex') }
  const provider = new BasicTracerProvider({ idGenerator, spanProcessors: [new BatchSpanProcessor(exporter)] })
  await streamText({
    model: createOpenAICompatible({ name: 'openai', baseURL: model.baseUrl, includeUsage: true })('gpt-4o-mini'),
    prompt: 'Where is order 7?',
    headers: { 'x-tenant': 'hunter2' },
    tools: { track: { inputSchema: z.object({ order: z.number() }), execute: () => ({ state: 'in transit' }) } },
    stopWhen: stepCountIs(2),
    experimental_telemetry: {
      isEnabled: true,
      tracer: provider.getTracer('ai'),
      functionId: 'support',
      metadata: { userId: 'u7' },
    },
  }).consumeStream()
  await provider.shutdown()

  const client = createClient({ url: stack.url })
  const { inputTokens, outputTokens } = model.served
  expect(await client.getChain(traceId)).toMatchObject({
    session: { userMessage: 'Where is order 7?', agentResponse: 'In transit.', agentName: 'support', userId: 'u7' },
    usage: { inputTokens, outputTokens, llmCalls: 2, unpricedCalls: 0 },
    toolCalls: [{ toolName: 'track', requestArguments: { order: 7 }, response: { state: 'in transit' } }],
  })
  expect(JSON.stringify(await client.listEvents(traceId))).not.toContain('hunter2')
})
