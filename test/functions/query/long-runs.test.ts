import { afterAll, beforeAll, expect, test, vi } from 'vitest'
import { SessionFold } from '../../../shared/model/trace/session-fold.js'
import { DistinctMessages } from '../../../shared/server/history/distinct-messages.js'
import { range, readAll, request, send, sessionUrl } from '../../e2e/pipeline/talk.js'
import { ownTracer } from '../../shared/sdk/replaying.js'
import { startStack } from '../../support/index.js'
import { longLoop, longLoopOtlp, promptAt, QUESTION } from '../../support/long-loop.mjs'
import { timeMachine } from '../replay/time-machine.js'

/** Enough for the prompts to pass the trace page's limit. */
const STEPS = 80
const OTLP = 'ab'.repeat(16)
const PROMPTS = range(0, STEPS - 1).map((step) => promptAt(step))

let stack
beforeAll(async () => {
  stack = await startStack()
  for (const body of longLoopOtlp(OTLP, STEPS)) {
    await request(`${stack.url}/v1/traces`, { method: 'POST', body, headers: { 'Content-Type': 'application/json' } })
  }
  for (const [step, messages] of PROMPTS.entries()) {
    await send(stack.url, { taskId: 'http', type: 'llm', payload: { phase: 'start', callId: `c${step}`, messages } })
  }
})
afterAll(() => stack?.stop())

const get = async (path) => (await request(`${stack.url}/api/${path}`)).body
const nodesOf = (node) => [node, ...(node.children ?? []).flatMap(nodesOf)]
const promptsIn = (tree) => nodesOf(tree).flatMap(({ type, input }) => (type === 'llm' ? [input] : []))

test.each([OTLP, 'http'])('the trace of %s has every prompt whole, from one copy of each message', async (id) => {
  const prompts = promptsIn((await get(`jobs/${id}/trace`)).execution_tree)
  const asSent = ({ role, content }) => ({ role, content: content[0].result ?? content })
  expect(prompts.map((prompt) => prompt.map(asSent))).toEqual(PROMPTS)

  const [fold, messages] = [new SessionFold(id, undefined, { content: true }), new DistinctMessages()]
  for await (const page of stack.deps.history.read({ project: 'default', sessionId: id })) messages.apply(fold, page)
  const held = fold.state.spans.index.all.flatMap(({ type, content }) => (type === 'llm' ? content.input : []))
  expect(new Set(held).size).toBe(PROMPTS.at(-1).length)
})

test('the OTLP export and a page of events have every prompt whole', async () => {
  const { resourceSpans } = await get('sessions/http/export?format=otlp')
  const attributes = resourceSpans.flatMap(({ scopeSpans }) => scopeSpans[0].spans).flatMap((span) => span.attributes)
  const exported = attributes
    .filter(({ key }) => key === 'gen_ai.input.messages')
    .map(({ value }) =>
      JSON.parse(value.stringValue).map(({ role, parts }) => [role, parts[0].content ?? parts[0].response]),
    )
  expect(exported).toEqual(PROMPTS.map((prompt) => prompt.map(({ role, content }) => [role, content])))
  for (const limit of [30, 1000]) {
    expect((await readAll(stack.url, 'http', limit)).map(({ data }) => data.messages)).toEqual(PROMPTS)
  }
})

test('past its limit the trace page keeps every step and event, leaves payloads out and says so', async () => {
  const page = await get(`jobs/${OTLP}/trace/page`)
  const { tree, ...rest } = JSON.parse(/window\.__TRACE__ = (.*?);<\/script>/s.exec(page)[1])
  const { steps, timeline, execution_tree } = await get(`jobs/${OTLP}/trace`)
  expect(page).toContain('more than 8 MB of payloads, so this page leaves them out')
  expect(page.length).toBeLessThan(200_000)
  expect(rest).toMatchObject({ goal: QUESTION, status: 'completed', payloads_omitted: true, steps })
  expect(rest.timeline).toEqual(timeline.map((entry) => ({ ...entry, payload: {} })))
  const bare = (root) => nodesOf(root).map(({ input, output, children, ...node }) => node)
  expect(bare(tree)).toEqual(bare(execution_tree))
  expect(promptsIn(tree)).toEqual(PROMPTS.map(() => undefined))
})

test('asking again how a replay stands reads only what is new, and a deleted one is gone', async () => {
  const tracer = ownTracer(stack.url)
  await tracer.agent('loop', (task) => longLoop(task, 3)).run(QUESTION, { taskId: 'sdk' })
  await Promise.all([tracer.flush(), tracer.worker.ready()])
  const { replayId, sessionId } = await timeMachine(stack.url).replay('sdk', {})
  const last = (await readAll(stack.url, sessionId)).at(-2)
  const replay = await get(`replays/${replayId}`)
  expect(replay).toMatchObject({ status: 'completed', calls: { injected: { model: 3, tool: 3 } } })

  const reads = vi.spyOn(stack.deps.history, 'readUnexpanded')
  expect(await get(`replays/${replayId}`)).toEqual(replay)
  const starts = reads.mock.calls.filter(([key]) => key.sessionId === sessionId).map(([, options]) => options?.after)
  reads.mockRestore()
  expect(new Set(starts.map((after) => after >= last.id))).toEqual(new Set([true]))

  await request(sessionUrl(stack.url, sessionId), { method: 'DELETE' })
  expect((await get(`replays/${replayId}`)).code).toBe('replay_not_found')
})
