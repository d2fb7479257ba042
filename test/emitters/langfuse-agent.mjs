// An agent as a user of Langfuse writes it. LANGFUSE_BASE_URL and the keys come from the environment.
import { LangfuseSpanProcessor } from '@langfuse/otel'
import { propagateAttributes, startActiveObservation, startObservation } from '@langfuse/tracing'
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node'

const provider = new NodeTracerProvider({ spanProcessors: [new LangfuseSpanProcessor()] })
provider.register()

function loop(agent) {
  const messages = [{ role: 'user', content: 'Count the piers' }]
  for (let pier = 1; pier <= 150; pier++) {
    const reply = { role: 'assistant', content: `Checking pier ${pier}` }
    const usageDetails = { input: 200, input_cached_tokens: 800, output: 50 }
    const call = startObservation('think', { model: 'gpt-4o-mini', input: messages }, { asType: 'generation' })
    call.update({ output: reply, usageDetails }).end()
    startObservation('inspect', { input: { pier }, output: 'open' }, { asType: 'tool' }).end()
    messages.push(reply)
  }
  agent.update({ input: 'Count the piers', output: '150 piers' })
  console.log(agent.traceId)
}

const about = { userId: 'ann', sessionId: 'trip', tags: ['beta'], metadata: { tenant: 'north' } }
propagateAttributes(about, () => startActiveObservation('harbour', loop, { asType: 'agent' }))
await provider.shutdown()
