import { afterAll, beforeAll, expect, test } from 'vitest'
import { ownTracer, replayed } from '../shared/sdk/replaying.js'
import { spawnInstance, startBackends, until } from '../support/index.js'
import { longLoop, loopTexts, promptAt, QUESTION } from '../support/long-loop.mjs'
import { request, sessionUrl, stored, watch } from './pipeline/talk.js'

const STEPS = 1000
const PATIENCE_MS = 240_000

let backends, server
beforeAll(async () => {
  backends = await startBackends()
  server = await spawnInstance(backends)
})
afterAll(async () => {
  await server?.stop()
  await backends?.stop()
})

test('a run of 1,000 steps records with nothing dropped, opens and replays', { timeout: 2 * PATIENCE_MS }, async () => {
  const { sql } = backends
  const url = sessionUrl(server.url, 'long')
  const tracer = ownTracer(server.url, { timeoutMs: PATIENCE_MS })
  let calls = 0
  // A real model takes time, in which the events are sent.
  const onCall = () => (++calls % 40 === 0 ? tracer.flush(PATIENCE_MS) : undefined)
  const agent = tracer.agent('loop', (task) => longLoop(task, STEPS, { onCall }))
  const { output } = await agent.run(QUESTION, { taskId: 'long' })
  expect(await tracer.flush(PATIENCE_MS)).toMatchObject({ dropped: 0, pending: 0 })
  await stored(server.url)

  const [{ streamed }] = await sql`select string_agg(data ->> 'token', '' order by id) as streamed from events
    where project = 'default' and session_id = 'long' and type = 'llm_delta'`
  expect(streamed).toBe(Array.from({ length: STEPS }, (_, step) => loopTexts().answer(step)).join(''))
  expect((await request(url)).body).toMatchObject({
    status: 'completed',
    resources: { llmCalls: STEPS, toolCalls: STEPS, errors: 0 },
  })

  const [{ id: beforeLastCall }] = await sql`select max(id) as id from events
    where project = 'default' and session_id = 'long' and type = 'command_emitted' and data ->> 'kind' = 'llm'`
  const viewer = await watch(`${url}/stream?until=end&types=llm_request_start`, { 'Last-Event-ID': beforeLastCall })
  await until(() => viewer.ended)
  expect(viewer.events.map(({ data }) => data.messages)).toEqual([promptAt(STEPS - 1)])

  await tracer.worker.ready()
  calls = 0
  const { replayId } = await replayed(server.url, 'long', { strict: true })
  const ended = async () => {
    const { body } = await request(`${server.url}/api/replays/${replayId}?wait=60`)
    return ['completed', 'failed'].includes(body.status) && body
  }
  expect(await until(ended, 'the replay', PATIENCE_MS)).toMatchObject({
    status: 'completed',
    result: output,
    calls: { injected: { model: STEPS, tool: STEPS }, live: { model: 0, tool: 0 } },
  })
  expect(calls).toBe(0)
})
