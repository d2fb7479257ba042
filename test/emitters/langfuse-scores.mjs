// Scores as a user of Langfuse gives them. LANGFUSE_BASE_URL and the keys come from the environment.
import { LangfuseClient } from '@langfuse/client'
import { LangfuseSpanProcessor } from '@langfuse/otel'
import { startActiveObservation, startObservation } from '@langfuse/tracing'
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node'

const provider = new NodeTracerProvider({ spanProcessors: [new LangfuseSpanProcessor()] })
provider.register()
const langfuse = new LangfuseClient()

const traceId = await startActiveObservation('harbour', async (agent) => {
  const tool = startObservation('inspect', {}, { asType: 'tool' })
  langfuse.score.observation(tool, { name: 'tone', value: 'curt', dataType: 'CATEGORICAL' })
  langfuse.score.activeTrace({ name: 'quality', value: 0.25, comment: 'Missed a pier' })
  tool.end()
  // These two reach the server before their run does.
  await langfuse.score.flush()
  return agent.traceId
})
await provider.shutdown()
await langfuse.api.scores.create({ traceId, name: 'resolved', value: 1, dataType: 'BOOLEAN', source: 'ANNOTATION' })
console.log(traceId)
