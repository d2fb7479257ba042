import { LangfuseSpanProcessor } from '@langfuse/otel'
import { setLangfuseTracerProvider, startObservation } from '@langfuse/tracing'
import { ROOT_CONTEXT, trace } from '@opentelemetry/api'
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-http'
import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base'
import { serve } from '../workers/serve.mjs'
import { tool, tracingCost } from '../workers/traced-calls.mjs'

let provider

const exporterTo = (url) => new OTLPTraceExporter({ url: `${url}/v1/traces` })
const parentIn = (traceId) => ({ traceId, spanId: '1'.repeat(16), traceFlags: 1 })

serve({
  openTelemetry(url, traceId, count) {
    provider ??= new BasicTracerProvider({ spanProcessors: [new BatchSpanProcessor(exporterTo(url))] })
    const tracer = provider.getTracer('bench')
    const parent = trace.setSpanContext(ROOT_CONTEXT, parentIn(traceId))
    const call = async (input) => {
      const span = tracer.startSpan('search', { attributes: { 'input.value': JSON.stringify(input) } }, parent)
      span.setAttribute('output.value', JSON.stringify(await tool(input)))
      span.end()
    }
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
    const call = async (input) => {
      const span = startObservation('search', { input }, { asType: 'tool', parentSpanContext: parentIn(traceId) })
      span.update({ output: await tool(input) }).end()
    }
    return tracingCost(call, () => provider.forceFlush(), count)
  },
})
