import { context, trace } from '@opentelemetry/api'
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-proto'
import { BasicTracerProvider, BatchSpanProcessor } from '@opentelemetry/sdk-trace-base'

const provider = new BasicTracerProvider({ spanProcessors: [new BatchSpanProcessor(new OTLPTraceExporter())] })
const tracer = provider.getTracer('support')

const agent = tracer.startSpan('invoke_agent support')
agent.setAttributes({ 'gen_ai.operation.name': 'invoke_agent', 'gen_ai.agent.name': 'support' })

const call = tracer.startSpan('chat gpt-4o-mini', {}, trace.setSpan(context.active(), agent))
call.setAttributes({
  'gen_ai.operation.name': 'chat',
  'gen_ai.provider.name': 'openai',
  'gen_ai.request.model': 'gpt-4o-mini',
  'gen_ai.input.messages': JSON.stringify([
    { role: 'user', parts: [{ type: 'text', content: 'Where is order 1042?' }] },
  ]),
  'gen_ai.usage.input_tokens': 120,
  'gen_ai.usage.output_tokens': 18,
})
call.end()
agent.end()

await provider.shutdown()
console.log(agent.spanContext().traceId)
