import { LangfuseSpanProcessor } from '@langfuse/otel'
import { setLangfuseTracerProvider, startActiveObservation } from '@langfuse/tracing'
import { context, ROOT_CONTEXT, trace } from '@opentelemetry/api'
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks'
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-http'
import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base'
import { serve } from '../workers/serve.mjs'
import { tool, tracingCost } from '../workers/traced-calls.mjs'

// As in OpenTelemetry's Node set-up, and as in Tracewire, a call made inside another becomes its child.
context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable())

let provider

const exporterTo = (url) => new OTLPTraceExporter({ url: `${url}/v1/traces` })
const parentIn = (traceId) => ({ traceId, spanId: '1'.repeat(16), traceFlags: 1 })

serve({
  openTelemetry(url, traceId, count) {
    provider ??= new BasicTracerProvider({ spanProcessors: [new BatchSpanProcessor(exporterTo(url))] })
    const tracer = provider.getTracer('bench')
    const parent = trace.setSpanContext(ROOT_CONTEXT, parentIn(traceId))
    const call = (input) =>
      tracer.startActiveSpan(
        'search',
        { attributes: { 'input.value': JSON.stringify(input) } },
        parent,
        async (span) => {
          span.setAttribute('output.value', JSON.stringify(await tool(input)))
          span.end()
        },
      )
    return tracingCost(call, () => provider.forceFlush(), count)
  },
  langfuse(url, traceId, count) {
    if (!provider) {
      // The base URL is given so that nothing can go to the hosted service.
      const processor = new LangfuseSpanProcessor({
        exporter: exporterTo(url),
        baseUrl: url,
        publicKey: 'none',
        secretKey: 'none',
      })
      provider = new BasicTracerProvider({ spanProcessors: [processor] })
      setLangfuseTracerProvider(provider)
    }
    const options = { asType: 'tool', parentSpanContext: parentIn(traceId) }
    const call = (input) =>
      startActiveObservation('search', async (span) => void span.update({ input, output: await tool(input) }), options)
    return tracingCost(call, () => provider.forceFlush(), count)
  },
})
