import assert from 'node:assert/strict'
import { chat, otlpRequest, span } from '../shared/model/otlp/build-spans.js'

const { deepEqual, equal } = assert
const costs =
  (USD) =>
  ({ run }) =>
    deepEqual([run.resources.cost, run.resources.unpricedCalls], [{ USD }, 0])
const counts = ({ run }, wanted) => {
  for (const [name, value] of Object.entries(wanted)) deepEqual([name, run.resources[name]], [name, value])
}
const ONE_OF_EACH = { llmCalls: 1, toolCalls: 1, inputTokens: 1000, outputTokens: 100, cost: { USD: '0.00021' } }
const attribute = ({ resourceSpans }, name) =>
  resourceSpans[0].scopeSpans[0].spans[0].attributes.find(({ key }) => key === name).value.stringValue

/** What a case needs beside its own body. */
export const COMPANIONS = {
  'messages-in-logs': ({ session }) => [
    otlpRequest([span(session, 1, { spanId: '0000000000000001', attributes: chat(10, 5) })]),
  ],
}

/** Each case says in words what is right. These say it in code. `get` reads a route once everything is stored. */
export const CHECKS = {
  'audio-tokens': costs('0.0503'),
  'bedrock-model-id': costs('0.0825'),
  'one-hour-cache': costs('0.5655'),
  'reported-cost': costs('0.00123'),
  embeddings: (seen) => counts(seen, { cost: { USD: '0.02621' }, embeddingTokens: 200_000, inputTokens: 1000 }),
  'claude-code-spans'(seen) {
    counts(seen, { inputTokens: 21_010, outputTokens: 200, cost: { USD: '0.01278' }, toolCalls: 1 })
    equal(seen.run.input, 'List the saucepans')
  },
  'langfuse-attributes'(seen) {
    counts(seen, ONE_OF_EACH)
    equal(seen.run.input, 'Where is my kettle?')
  },
  async 'langsmith-otel'({ run, found }) {
    deepEqual([run.input, run.output, run.conversationId], ['Where is my teapot?', 'In Porto.', 'thread-4'])
    deepEqual(await found('q=teapot'), [run.id])
  },
  mlflow(seen) {
    counts(seen, ONE_OF_EACH)
    equal(seen.run.output, 'In Ghent.')
  },
  'spring-ai-tool'({ run }) {
    deepEqual(run.tools, [{ name: 'track', arguments: { order: 7 }, result: 'Turku' }])
    deepEqual([run.resources.toolCalls, run.conversationId], [1, 'conv-11'])
  },
  'messages-in-logs': ({ run }) => deepEqual(run.calls[0].input, [{ role: 'user', content: 'Where is my colander?' }]),
  'redaction-breaks-json'({ run, body }) {
    deepEqual(run.calls[0].input, JSON.parse(attribute(body, 'gen_ai.input.messages')))
    equal(run.input, 'The form only shows Password:')
  },
  'redaction-of-code': ({ run, body }) => equal(run.tools[0].result, attribute(body, 'gen_ai.tool.call.result')),
  async 'environment-filter'({ run, found }) {
    deepEqual([run.environment, run.tags, run.metadata], ['production', ['beta'], { tenant: 'north' }])
    for (const filter of ['environment=production', 'tag=beta', 'metadata.tenant=north'])
      deepEqual([filter, await found(`userId=env-user&${filter}`)], [filter, [run.id]])
  },
  async 'local-days'({ get }) {
    const { groups } = await get('/api/stats?groupBy=day&userId=tz-user&timeZone=America/Denver')
    deepEqual(
      groups.map(({ key, count }) => [key, count]),
      [['2026-03-10', 2]],
    )
  },
}
