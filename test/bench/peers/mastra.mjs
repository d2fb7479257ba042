import { PostgresStore } from '@mastra/pg'
import { serve } from '../workers/serve.mjs'

let store

function toRecord({ traceId, spanId, parentSpanId, name, startTimeUnixNano, endTimeUnixNano, attributes }) {
  const values = Object.fromEntries(attributes.map(({ key, value }) => [key, Object.values(value)[0]]))
  const [startedAt, endedAt] = [startTimeUnixNano, endTimeUnixNano].map((time) => new Date(Number(time) / 1e6))
  const spanType = name.startsWith('chat') ? 'model_generation' : 'tool_call'
  return {
    traceId,
    spanId,
    parentSpanId: parentSpanId ?? null,
    name,
    spanType,
    attributes: values,
    startedAt,
    endedAt,
    isEvent: false,
  }
}

serve({
  async open(connectionString) {
    store = new PostgresStore({ connectionString, schemaName: 'mastra' })
    await store.init()
  },
  /** Seconds to store the spans of these OTLP requests. Turning them into records is not timed. */
  async write(requests) {
    const batches = requests.map((body) => JSON.parse(body).resourceSpans[0].scopeSpans[0].spans.map(toRecord))
    const began = performance.now()
    for (const records of batches) await store.batchCreateAISpans({ records })
    return (performance.now() - began) / 1000
  },
})
