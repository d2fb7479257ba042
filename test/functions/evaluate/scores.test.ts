import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { deleteOrphanScores } from '../../../functions/retention/expire-scores.js'
import { parsePolicy } from '../../../functions/retention/policy.js'
import { createClient } from '../../../shared/client/index.js'
import { createTracer } from '../../../shared/sdk/index.js'
import { readRecording } from '../../../shared/sdk/testing/read-recording.js'
import { createKey } from '../../../shared/server/access/keys.js'
import {
  logRecord,
  logsRequest,
  newTraceId,
  otlpRequest,
  postOtlp,
  span,
  spanId,
  toProtobuf,
} from '../../shared/model/otlp/build-spans.js'
import { freePort, runCli, startStack, tempFolder, until } from '../../support/index.js'

let stack
let client
let other
const keys = {}
beforeAll(async () => {
  stack = await startStack()
  for (const project of ['shop', 'other']) {
    keys[project] = (await createKey(stack.deps.db, { project, name: 'ci', scopes: ['ingest', 'read', 'control'] })).key
  }
  ;[client, other] = [keys.shop, keys.other].map((apiKey) => createClient({ url: stack.url, apiKey }))
  await until(async () => (await other.getCaller()).keyId)
})
afterAll(() => stack.stop())

const scoresOf = async (id, from = client) => (await from.listScores(id)).scores
const idsOf = async (filter) => (await client.listSessions(filter)).sessions.map(({ id }) => id).sort()
const cli = (key, ...args) => runCli(args, { env: { TRACEWIRE_URL: stack.url, TRACEWIRE_API_KEY: key } })

async function record(ids, about = {}) {
  await client.postEvents(
    ids.flatMap((taskId) => [
      { taskId, type: 'tool', payload: { agentId: 'a', callId: 'c', name: 'find', phase: 'complete' } },
      { taskId, type: 'session', payload: { status: 'completed', ...about } },
    ]),
  )
  await until(async () => {
    const done = await idsOf({ status: 'completed', limit: 1000 })
    return ids.every((id) => done.includes(id))
  })
}

test('a score comes before or after its run, changes nothing of it, and goes with it', async () => {
  await client.createScore({ sessionId: 'early', name: 'quality', value: 0.2, comment: 'first', id: 'q' })
  expect(await idsOf({})).not.toContain('early')
  await record(['early'])
  const before = await client.getSession('early')
  await client.createScore({ sessionId: 'early', name: 'quality', value: 0, id: 'q' })
  await client.createScore({ sessionId: 'another', name: 'quality', value: 1, id: 'q' })
  expect(await scoresOf('early')).toEqual([
    {
      id: 'q',
      sessionId: 'early',
      name: 'quality',
      value: 0,
      source: 'code',
      author: 'ci',
      createdAt: expect.any(String),
    },
  ])
  expect(await client.getSession('early')).toEqual(before)
  await expect(other.listScores('early')).rejects.toMatchObject({ status: 404 })
  await expect(other.deleteScore('early', 'q')).rejects.toMatchObject({ status: 404 })
  await client.deleteSession('early')
  await expect(client.listScores('early')).rejects.toMatchObject({ status: 404 })
  await client.deleteScore('another', 'q')
  expect(await stack.backends.sql`select from scores`).toHaveLength(0)
})

test.each([
  [{ name: 'a' }, 'give a value, a label or a comment'],
  [{ name: 'a', value: '1' }, 'must be a number'],
  [{ name: '', value: 1 }, 'must not be empty'],
  [{ name: 'a', value: 1e300 }, 'value'],
  [{ name: 'a', value: 1, createdAt: '0000-01-01T00:00:00Z' }, 'createdAt'],
])('%j is refused', async (score, cause) => {
  const message = expect.stringContaining(cause)
  await expect(client.createScore({ sessionId: 'x', ...score })).rejects.toMatchObject({ status: 400, message })
})

test('a score whose run never comes expires, and an old one with a run stays', async () => {
  await record(['kept'])
  for (const sessionId of ['kept', 'orphan', 'young']) await client.createScore({ sessionId, name: 'age', value: 1 })
  const { sql } = stack.backends
  await sql`update scores set stored_at = now() - interval '2 days' where name = 'age'`
  await sql`update scores set stored_at = now() - interval '8 days' where session_id in ('kept', 'orphan')`
  const left = async () =>
    (await sql`select session_id from scores where name = 'age' order by 1`).map((row) => row.session_id)
  await deleteOrphanScores(stack.deps.db, parsePolicy())
  expect(await left()).toEqual(['kept', 'young'])
  await deleteOrphanScores(stack.deps.db, parsePolicy('shop=1'))
  expect(await left()).toEqual(['kept'])
})

test("an end user gives only the named scores, on their own runs, and neither sees nor replaces another's", async () => {
  await record(['anns'], { userId: 'ann' })
  await record(['bobs'], { userId: 'bob' })
  const viewer = async (binding) => createClient({ url: stack.url, token: (await client.createToken(binding)).token })
  const ann = await viewer({ userId: 'ann', canScore: ['helpful'] })
  const score = { sessionId: 'anns', name: 'helpful', value: 1 }
  await client.createScore({ ...score, id: 'review', comment: 'internal' })
  await ann.createScore(score)
  const own = await ann.createScore({ ...score, value: 0, id: 'review', source: 'model', author: 'boss' })
  expect(own).toMatchObject({ value: 0, source: 'human', author: 'ann' })
  expect(await scoresOf('anns')).toMatchObject([{ id: 'review', value: 1 }, own])
  expect(await scoresOf('anns', ann)).toEqual([own])
  expect(await (await ann.exportSessions({})).text()).not.toContain('internal')
  expect((await ann.listSessions()).sessions[0].scores).toBeUndefined()
  await ann.createScore({ ...score, spanId: (await ann.getOutline('anns')).steps.at(-1).spanId })

  const statusOf = (request) =>
    request.then(
      () => 200,
      ({ status }) => status,
    )
  const ofRun = await viewer({ sessionId: 'bobs', canScore: ['helpful'] })
  const answers = [
    ann.createScore({ ...score, sessionId: 'bobs' }),
    ann.createScore({ ...score, spanId: 'made-up' }),
    ofRun.createScore(score),
    ofRun.createScore({ ...score, sessionId: 'bobs' }),
    ann.createScore({ ...score, name: 'quality' }),
    ann.deleteScore('anns', 'review'),
    ann.listSessions({ score: { helpful: '1' } }),
    viewer({ userId: 'ann' }).then((reader) => reader.createScore(score)),
  ]
  expect(await Promise.all(answers.map(statusOf))).toEqual([404, 404, 404, 200, 403, 403, 403, 403])
})

describe('tracer.score', () => {
  test.each(['http', 'nats'])(
    'scores each step of a long loop over %s, in order, without being awaited',
    async (via) => {
      const errors = []
      const address =
        via === 'http' ? { url: stack.url, apiKey: keys.shop } : { natsUrl: stack.backends.natsUrl, project: 'shop' }
      const tracer = createTracer({ ...address, timeoutMs: 100_000, onError: (error) => errors.push(error.code) })
      await tracer.task({ taskId: via }, async (task) => {
        for (let step = 1; step <= 150; step++) {
          await task.tool({ name: 'find', input: { step } }, () => step)
          tracer.score({ name: 'found', value: step % 2 === 0 })
          tracer.score({ name: 'progress', id: 'progress', value: step, comment: `Bearer ${keys.shop}` })
        }
      })
      expect(
        await Promise.all([
          tracer.score({ name: 'lost', value: 1 }),
          tracer.score(undefined),
          tracer.score({ sessionId: via, name: 'nan', value: Number.NaN }),
        ]),
      ).toEqual([false, false, false])
      await tracer.shutdown()
      expect(errors).toHaveLength(3)
      const scores = await scoresOf(via)
      expect(scores.filter(({ name, value }) => name === 'found' && value === 1)).toHaveLength(75)
      expect(scores.filter(({ name }) => name === 'progress')).toMatchObject([{ value: 150 }])
      expect(JSON.stringify(scores)).not.toContain(keys.shop)
    },
  )

  test('reports a server that is away, and gives up on all that waited', async () => {
    const errors = []
    const tracer = createTracer({
      url: `http://127.0.0.1:${await freePort()}`,
      timeoutMs: 300,
      onError: (error) => errors.push(error),
    })
    onTestFinished(() => tracer.shutdown())
    const sent = Array.from({ length: 500 }, (_, value) => tracer.score({ sessionId: 'x', name: 'a', value }))
    expect(new Set(await Promise.all(sent))).toEqual(new Set([false]))
    expect([...new Set(errors)]).toMatchObject([{ code: 'unreachable' }])
  })
})

test("OpenTelemetry's evaluations become scores once, and a log record adds no event", async () => {
  const id = newTraceId()
  const NAME = 'gen_ai.evaluation.result'
  const result = (name, value, more) => ({
    'gen_ai.evaluation.name': name,
    'gen_ai.evaluation.score.value': value,
    ...more,
  })
  const send = async (body, path) =>
    postOtlp(stack.url, body, { path, headers: { authorization: `Bearer ${keys.shop}` } })
  const events = [
    [NAME, result('relevance', 4, { 'gen_ai.evaluation.score.label': 'relevant' })],
    [NAME, {}],
  ]
  const spans = otlpRequest([span(id, 1), span(id, 2, { parent: 1, events })])
  await send(spans)
  await send(toProtobuf(spans))
  const before = await client.getSession(id)
  const records = [
    logRecord(id, 2, NAME, undefined, {
      at: 50,
      attributes: result('toxicity', 0.5, { 'gen_ai.evaluation.explanation': '😀'.repeat(12_000) }),
    }),
    logRecord(id, 2, NAME, undefined, { at: 60, attributes: result('judge', 0, { 'error.type': 'timeout' }) }),
  ]
  await send(toProtobuf(logsRequest(records)), '/v1/logs')
  const bad = [
    logRecord(undefined, 2, NAME, undefined, { attributes: result('a', 1) }),
    logRecord(id, 2, NAME, undefined, { attributes: result('a', 'high') }),
  ]
  const { partialSuccess } = await (await send(logsRequest([...records, ...bad]), '/v1/logs')).json()
  expect(partialSuccess).toEqual({
    rejectedLogRecords: '2',
    errorMessage: expect.stringMatching(/needs the traceId.*must be a number/),
  })
  const scores = (await scoresOf(id)).sort((a, b) => a.name.localeCompare(b.name))
  expect(scores).toMatchObject([
    { name: 'judge', comment: 'The evaluation failed: timeout' },
    { name: 'relevance', value: 4, label: 'relevant', spanId: spanId(2) },
    { name: 'toxicity', value: 0.5, comment: '😀'.repeat(5000) },
  ])
  expect(scores[0].value).toBeUndefined()
  expect(await client.getSession(id)).toEqual(before)
  expect(before.eventCount).toBe(2)
})

test("a Langfuse batch's scores are saved although its other events are refused", async () => {
  const body = { traceId: 'lf', name: 'fix', value: 'Say Tuesday', dataType: 'CORRECTION' }
  const batch = [
    { id: '1', type: 'score-create', body },
    { id: '2', type: 'score-create', body: { sessionId: 'talk', name: 'a', value: 1 } },
    { id: '3', type: 'trace-create', body: {} },
  ]
  await client.postLangfuseBatch({ batch })
  expect(await client.postLangfuseBatch({ batch })).toMatchObject({
    successes: [{ id: '1' }],
    errors: [{ message: expect.stringContaining('traceId') }, { message: expect.stringContaining('OpenTelemetry') }],
  })
  expect(await scoresOf('lf')).toMatchObject([{ name: 'fix', comment: 'Say Tuesday' }])
})

describe('scored runs', () => {
  beforeAll(async () => {
    await record(['r1', 'r2', 'r3', 'r4'], { agentId: 'graded' })
    const given = [
      ['r1', { value: 0.25, label: 'rude', comment: '=1+1\n\u001b[2J' }],
      ['r1', { value: 0.375, spanId: 'step' }],
      ['r2', { value: 0.5 }],
      ['r3', { label: '<3' }],
    ]
    for (const [sessionId, score] of given) await client.createScore({ sessionId, name: 'a.b', ...score })
    await other.createScore({ sessionId: 'r4', name: 'a.b', value: 0 })
  })

  test.each([
    ['<0.5', ['r1']],
    ['>=0.5', ['r2']],
    ['<=.5', ['r1', 'r2']],
    ['0.5', ['r2']],
    ['rude', ['r1']],
    ['=<3', ['r3']],
    ["' or true --", []],
  ])('are found by %s', async (condition, ids) => {
    const score = { 'a.b': condition }
    expect(await idsOf({ score })).toEqual(ids)
    expect(await idsOf({ score, agentId: 'graded', sort: 'cost' })).toEqual(ids)
    expect((await client.getStats({ score, groupBy: 'agent' })).groups[0]?.count ?? 0).toBe(ids.length)
  })

  test('are paged, and a filter that can only be a slip is refused', async () => {
    const filter = { score: { 'a.b': '<1' }, limit: 1 }
    const { sessions, nextCursor } = await client.listSessions(filter)
    expect([sessions[0].id, ...(await idsOf({ ...filter, cursor: nextCursor }))].sort()).toEqual(['r1', 'r2'])
    await expect(idsOf({ score: { a: '<low' } })).rejects.toThrow('comparison with a number')
    await expect(idsOf({ score: { 'a>': '0.5' } })).rejects.toThrow('needs "=" first')
  })

  test('are summed up in the list and the statistics', async () => {
    const { sessions } = await client.listSessions({ agentId: 'graded' })
    const scores = Object.fromEntries(sessions.map(({ id, scores }) => [id, scores]))
    expect(scores).toMatchObject({ r1: [{ name: 'a.b', count: 2, value: 0.3125, label: 'rude' }], r4: undefined })
    const labels = ['<3', 'rude'].map((label) => ({ label, count: 1 }))
    expect((await client.getScoreStats({ agentId: 'graded' })).scores).toMatchObject([
      { name: 'a.b', count: 4, mean: 0.375, labels, series: [{ count: 4, mean: 0.375 }] },
    ])
  })

  test('are exported, and come back once however often the file is imported', async () => {
    const exported = async (options) => (await client.exportSession('r1', options)).text()
    const file = join(tempFolder(), 'r1.jsonl')
    writeFileSync(file, await exported({}))
    for (const _ of [1, 2]) expect(await cli(keys.other, 'import', file)).toMatchObject({ code: 0, stderr: '' })
    expect(await scoresOf('r1', other)).toEqual(await scoresOf('r1'))
    expect((await other.getSession('r1')).eventCount).toBe(2)
    expect((await readRecording(file)).fold.eventCount).toBe(2)
    expect(await exported({ format: 'csv', rows: 'scores' })).toContain(`"a.b",0.25,"rude","'=1+1`)
    expect(await exported({ format: 'markdown' })).toMatch(/## Scores\n\n.*rude/)
  })

  test('are scored and found from the command line', async () => {
    expect((await cli(keys.shop, 'score', 'r4', 'tone', '--value', '0.1', '--comment', 'curt\u001b[2J')).code).toBe(0)
    expect((await cli(keys.shop, 'scores', 'r4')).stdout).toMatch(/^tone +0.1 +- +human +ci .*curt\\u001b/m)
    expect((await cli(keys.shop, 'ls', '--score', 'tone<=0.1')).stdout).toMatch(/SCORES\nr4 .*tone 0.1\n$/)
  })
})

test('while Postgres is down spans are still accepted, and an evaluation is asked for again', async () => {
  const id = newTraceId()
  const headers = { authorization: `Bearer ${keys.shop}` }
  const send = async (events) =>
    (await postOtlp(stack.url, otlpRequest([span(id, events.length + 1, { events })]), { headers })).status
  const events = [
    ['gen_ai.evaluation.result', { 'gen_ai.evaluation.name': 'late', 'gen_ai.evaluation.score.value': 1 }],
  ]
  await stack.backends.postgres.stop()
  const during = [await send([]), await send(events)]
  await stack.backends.postgres.start()
  expect(during).toEqual([200, 503])
  await until(async () => (await send(events)) === 200)
  expect(await scoresOf(id)).toMatchObject([{ name: 'late', value: 1 }])
})
