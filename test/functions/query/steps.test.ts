import { readFileSync } from 'node:fs'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { createClient } from '../../../shared/client/index.js'
import { getOutline, getStep } from '../../../shared/protocol/routes/steps.js'
import { createTracer } from '../../../shared/sdk/index.js'
import { request, send, stored } from '../../e2e/pipeline/talk.js'
import { newTraceId } from '../../shared/model/otlp/build-spans.js'
import { startStack } from '../../support/index.js'
import { longLoop, longLoopOtlp, loopTexts, promptAt, QUESTION } from '../../support/long-loop.mjs'
import { longRun, messagesOf, smallRun } from '../console/sample-runs.js'

let stack
let client
beforeAll(async () => {
  stack = await startStack()
  client = createClient({ url: stack.url })
})
afterAll(() => stack.stop())

const withDescendants = (node) => [node, ...(node.children ?? []).flatMap(withDescendants)]

/** Every step of a session, once each is known to say what the trace says. */
async function stepsAsInTrace(id) {
  const nodes = withDescendants((await client.getTrace(id)).execution_tree)
  const { steps: outline } = getOutline.response.parse(await client.getOutline(id))
  expect(outline.map(({ spanId, parentId, type, tokens, cost }) => [spanId, parentId, type, tokens, cost])).toEqual(
    nodes.map((node) => [node.span_id, node.parent_id ?? null, node.type, node.usage, node.cost]),
  )
  const steps = []
  for (const [index, { span_id, input, output, reasoning }] of nodes.entries()) {
    const step = getStep.response.parse(await client.getStep(id, span_id))
    expect(step).toMatchObject(outline[index])
    expect([step.input, step.output, step.reasoning], span_id).toEqual([input, output, reasoning])
    steps.push(step)
  }
  return steps
}

it('gives the steps of an SDK loop, each call with what is new to it', async () => {
  const tracer = createTracer({ url: stack.url })
  await tracer.agent('loop', (task) => longLoop(task, 4)).run(QUESTION, { taskId: 'loop' })
  await tracer.shutdown()
  await stored(stack.url)
  const calls = (await stepsAsInTrace('loop')).filter(({ type }) => type === 'llm')
  expect(calls.map(({ newMessages }) => newMessages)).toEqual([0, 1, 2, 3].map((step) => promptAt(step).slice(-2)))
  expect(calls.map(({ previousSpanId }) => previousSpanId)).toEqual([
    undefined,
    ...calls.slice(0, 3).map((c) => c.spanId),
  ])
  expect(JSON.stringify(await client.getOutline('loop'))).not.toContain(loopTexts().answer(0))
})

it('gives the steps of an OTLP loop', async () => {
  const id = newTraceId()
  for (const body of longLoopOtlp(id, 3)) {
    await fetch(`${stack.url}/v1/traces`, { method: 'POST', body, headers: { 'content-type': 'application/json' } })
  }
  const last = (await stepsAsInTrace(id)).findLast(({ type }) => type === 'llm')
  expect(last.input).toHaveLength(6)
  expect(last.newMessages).toEqual(last.input.slice(-2))
})

it('gives the steps of recorded Eko runs', async () => {
  const lines = readFileSync(new URL('../../fixtures/0.1.0/events.jsonl', import.meta.url), 'utf8')
  const events = lines
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
  const kept = events.filter(({ type, sessionId }) => type !== 'snapshot_taken' && sessionId.startsWith('demo'))
  await send(
    stack.url,
    kept.map(({ sessionId, type, data }) => ({ taskId: sessionId, type, payload: data })),
  )
  for (const id of new Set(kept.map(({ sessionId }) => sessionId))) {
    expect((await stepsAsInTrace(id)).length).toBeGreaterThan(5)
  }
})

it('gives the steps of a chat turn', async () => {
  const pairs = [
    ['processing_started', { message: 'Weather?' }],
    ['iteration_started', { iteration: 1 }],
    ['decision', { reason: 'Look outside' }],
    ['tool_call_started', { toolCallId: 'a', toolName: 'look/out ?', arguments: { far: true } }],
    ['tool_call_completed', { toolCallId: 'a', toolName: 'look/out ?', result: 'rain' }],
    ['iteration_completed', { iteration: 1 }],
    ['iteration_started', { iteration: 2 }],
    ['content_chunk', { content: 'It ' }],
    ['content_chunk', { content: 'rains' }],
    ['completed', { answer: { message: 'It rains.' } }],
  ]
  await send(stack.url, messagesOf('chat', pairs))
  expect((await stepsAsInTrace('chat')).map(({ output }) => output)).toEqual([
    'It rains.',
    undefined,
    'rain',
    'It rains',
  ])
})

it('keeps apart two live calls that stream side by side, and their histories', async () => {
  const said = (...texts) => texts.map((content) => ({ role: 'user', content }))
  const pairs = [
    ['llm', { callId: 'a', phase: 'complete', messages: said('a1', 'a2') }],
    ['llm', { callId: 'b', phase: 'complete', messages: said('b1', 'b2') }],
    ['llm', { callId: 'c', phase: 'start', messages: said('a1', 'a2', 'a3') }],
    ['llm', { callId: 'd', phase: 'start', messages: said('b1', 'b2', 'b3') }],
    ...[...'cdcd'].map((callId, n) => ['llm', { callId, phase: 'delta', token: callId + n }]),
  ]
  await send(stack.url, messagesOf('live', pairs))
  expect((await stepsAsInTrace('live')).slice(-2)).toMatchObject([
    { status: 'running', output: 'c0c2', newMessages: said('a3') },
    { status: 'running', output: 'd1d3', newMessages: said('b3') },
  ])
})

it('shows a denied call as denied, and previews a failure', async () => {
  const denied = { taskId: 'denied', type: 'tool', payload: { name: 'refund', phase: 'complete', denied: true } }
  await send(stack.url, [...smallRun('denied', { error: 'Card declined' }), denied])
  const { steps } = await client.getOutline('denied')
  expect(steps[0].preview).toBe('Task of denied')
  expect(steps.slice(-2)).toMatchObject([
    { name: 'charge', status: 'error', preview: 'Card declined' },
    { name: 'refund', status: 'denied' },
  ])
})

it('pages through 2,000 steps, also when the run gains one above the cursor', async () => {
  await send(stack.url, longRun('long', 2000))
  const ids = []
  for (let cursor; cursor !== null; ) {
    const page = await client.getOutline('long', { limit: 700, cursor })
    ids.push(...page.steps.map(({ spanId }) => spanId))
    cursor = page.nextCursor
    await send(stack.url, [{ taskId: 'long', type: 'tool', payload: { agentId: 'node-0', phase: 'start' } }])
  }
  expect([ids.length, new Set(ids).size]).toEqual([2001, 2001])
  expect(await client.getStep('long', ids.at(-1))).toMatchObject({ output: { answer: 'answer 199 9' } })
})

it.each([
  ['none/outline', 404, 'session_not_found'],
  ['none/steps/root', 404, 'session_not_found'],
  ['small/steps/none', 404, 'step_not_found'],
  ['small/outline?cursor=999', 400, 'invalid_cursor'],
])('refuses %s', async (path, status, code) => {
  await send(stack.url, smallRun('small'))
  expect(await request(`${stack.url}/api/sessions/${path}`)).toMatchObject({ status, body: { code } })
})
