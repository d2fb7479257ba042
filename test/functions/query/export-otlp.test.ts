import { expect, test } from 'vitest'
import { exportResourceSpans } from '../../../functions/query/export/write-otlp.js'
import { buildTrace } from '../../../shared/model/trace/build-trace.js'
import { chat, newTraceId, otlpRequest, span } from '../../shared/model/otlp/build-spans.js'
import { foldEvents, messagesOf, toEvents } from '../../shared/model/otlp/fold-spans.js'

async function exported(sessionId, events) {
  const entries = []
  for await (const entry of exportResourceSpans(
    sessionId,
    (async function* () {
      yield events
    })(),
  ))
    entries.push(JSON.parse(entry))
  return { resourceSpans: entries }
}

test('spans that came over OTLP go out as they came', async () => {
  const id = newTraceId()
  const request = otlpRequest([
    span(id, 2, {
      parent: 1,
      kind: 3,
      attributes: chat(5, 7, { list: [1.5, true], map: { a: 'b' } }),
      events: [['tick', { n: 1 }]],
    }),
    span(id, 1, {
      status: { code: 2, message: 'No' },
      links: [{ traceId: newTraceId(), spanId: 'ab00000000000009', attributes: [] }],
    }),
  ])
  const messages = messagesOf(request)
  expect(messagesOf(await exported(id, toEvents(messages)))).toEqual(messages)
})

test('any other session comes back with its tree, content, status and cost', async () => {
  const pricing = { currency: 'EUR', inputPricePerToken: 0.001, outputPricePerToken: 0.002 }
  const call = { agentId: 'Billing', callId: 'm1' }
  const steps = [
    [
      'session_status',
      {
        status: 'running',
        input: 'Refund 1042',
        userId: 'u7',
        agentName: 'support',
        app: 'shop',
        metadata: { tier: 2 },
        environment: 'production',
        release: '2.1',
        tags: ['beta', 'a,b'],
      },
    ],
    ['agent_start', { agentId: 'Billing', nodeId: 'n1' }],
    ['llm_request_start', { ...call, model: 'house-1', messages: [{ role: 'user', content: 'Refund 1042' }] }],
    ['llm_request_complete', { ...call, output: 'On it', usage: { inputTokens: 100, outputTokens: 10 }, pricing }],
    ['tool_call_start', { agentId: 'Billing', name: 'refund', args: { order: 1042 } }],
    ['tool_call_error', { agentId: 'Billing', name: 'refund', error: 'Card expired' }],
    ['agent_complete', { agentId: 'Billing', result: 'Could not refund' }],
    ['session_status', { status: 'aborted' }],
  ]
  const events = toEvents(
    steps.map(([type, payload], at) => ({ taskId: 'task 1', type, payload, ts: new Date(1.8e12 + at).toISOString() })),
  )
  const request = await exported('task 1', events)
  const messages = messagesOf(request)
  expect(messages.map(({ taskId }) => taskId)).toEqual(Array(4).fill(expect.stringMatching(/^[0-9a-f]{32}$/)))

  const back = foldEvents(toEvents(messages))
  const { status, userId, agentName, app, input, metadata, resources } = foldEvents(events).session()
  expect(resources.cost).toEqual({ EUR: '0.12' })
  expect(back.session()).toMatchObject({ status, userId, agentName, app, input, metadata, resources })
  expect(back.session()).toMatchObject({ environment: 'production', release: '2.1', tags: ['a,b', 'beta'] })
  expect(buildTrace(back).execution_tree.children[0].children).toMatchObject([
    {
      node_id: 'n1',
      output: 'Could not refund',
      children: [
        {
          type: 'llm',
          input: [{ role: 'user', content: 'Refund 1042' }],
          output: [{ role: 'assistant', content: 'On it' }],
        },
        { tool_name: 'refund', input: { order: 1042 }, error: 'Card expired' },
      ],
    },
  ])
})
