// CPU for each traced call with 1 KB of input, export included, beside OpenTelemetry's for one span.
// OpenTelemetry runs without a context manager, which spares it the AsyncLocalStorage that Tracewire pays for.
// Run: node --import tsx test/bench/sdk-cpu.ts [calls] [rounds]
import { setImmediate as nextTurn } from 'node:timers/promises'
import { OTLPTraceExporter as JsonExporter } from '@opentelemetry/exporter-trace-otlp-http'
import { OTLPTraceExporter as ProtobufExporter } from '@opentelemetry/exporter-trace-otlp-proto'
import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base'
import { createTracer } from 'tracewire/sdk'
import { spawnInstance, spawnScript, startBackends } from '../support/index.js'

const [calls = 20_000, rounds = 5] = process.argv.slice(2, 4).map(Number)
const [subject, address] = process.argv.slice(4)
/** Both are flushed this often, so that neither drops anything however slow the server is. */
const FLUSH_EVERY = 500
const text = 'The quick brown fox jumps over the lazy dog, and then: "again". '.repeat(16)
const tool = async ({ n }) => ({ ok: true, n })

function openTelemetry() {
  const exporter = new (subject === 'otel' ? ProtobufExporter : JsonExporter)({ url: `${address}/v1/traces` })
  const provider = new BasicTracerProvider({ spanProcessors: [new BatchSpanProcessor(exporter)] })
  const tracer = provider.getTracer('bench')
  const call = (input) =>
    tracer.startActiveSpan('search', { attributes: { input: JSON.stringify(input) } }, async (span) => {
      span.setAttribute('output', JSON.stringify(await tool(input)))
      span.end()
    })
  return { call, flush: () => provider.forceFlush() }
}

function tracewire() {
  const tracer = createTracer({ [subject]: address })
  const task = tracer.startTask()
  const flush = async () => {
    const { dropped, pending } = await tracer.flush(60_000)
    if (dropped + pending > 0) throw new Error(`${dropped + pending} events were not sent`)
  }
  return { call: (input) => task.tool({ name: 'search', args: input }, () => tool(input)), flush }
}

async function measure({ call, flush }, count) {
  const start = process.cpuUsage()
  for (let n = 1; n <= count; n++) {
    await call({ n, text })
    await nextTurn()
    if (n % FLUSH_EVERY === 0 || n === count) await flush()
  }
  const { user, system } = process.cpuUsage(start)
  return (user + system) / count
}

if (subject) {
  const untraced = { call: tool, flush() {} }
  await measure(untraced, calls / 4)
  const baseline = await measure(untraced, calls)
  const traced = subject.startsWith('otel') ? openTelemetry() : tracewire()
  await measure(traced, calls / 4)
  console.log((await measure(traced, calls)) - baseline)
} else {
  const backends = await startBackends()
  const server = await spawnInstance(backends, { only: 'ingest' })
  const addresses = { otel: server.url, otelJson: server.url, url: server.url, natsUrl: backends.natsUrl }
  const figures = { otel: [], otelJson: [], url: [], natsUrl: [] }
  for (let round = 0; round < rounds; round++) {
    for (const [name, to] of Object.entries(addresses)) {
      const { stdout, stderr, code } = await spawnScript(import.meta.filename, [`${calls}`, '1', name, to]).exited
      if (code !== 0) throw new Error(stderr)
      figures[name].push(Number(stdout))
    }
  }
  await server.stop()
  await backends.stop()
  const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1]
  const labels = {
    otel: 'OpenTelemetry, protobuf',
    otelJson: 'OpenTelemetry, JSON',
    url: 'Tracewire over HTTP',
    natsUrl: 'Tracewire over NATS',
  }
  for (const [name, values] of Object.entries(figures)) {
    const ratio = (median(values) / median(figures.otel)).toFixed(2)
    console.log(`${labels[name]}: ${median(values).toFixed(0)} µs a call, ${ratio} of the first`)
  }
}
