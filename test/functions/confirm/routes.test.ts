import { randomUUID } from 'node:crypto'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { request } from '../../e2e/pipeline/talk.js'
import { postMessages, readAllEvents } from '../../support/events.js'
import { startInstance, startStack, until } from '../../support/index.js'
import { confirmationsOf, decide, getJson, postJson, sessionOf, typesOf } from './talk.js'

// With rechecks this rare, a long poll that returns was woken by the other instance.
const SETTINGS = { workerTimeoutMs: 900, recheckMs: 600_000 }
let stack, other, a, b

beforeAll(async () => {
  stack = await startStack(SETTINGS)
  other = await startInstance(stack.backends, SETTINGS)
  ;[a, b] = [stack.url, other.url]
})
afterAll(async () => {
  await other?.stop()
  await stack?.stop()
})

const call = (fields = {}) => ({
  sessionId: randomUUID(),
  toolCallId: 'c1',
  toolName: 'wipe',
  arguments: { all: true },
  ...fields,
})
const create = (body, url = a) => postJson(`${url}/api/confirmations`, body)
const ask = async (fields?) => (await create(call(fields))).body
const claim = (id, url = a, body = {}) => postJson(`${url}/api/confirmations/${id}/claim`, body)
const read = (id, query = '') => getJson(`${a}/api/confirmations/${id}${query}`)
const onBoth = (count, act) => Promise.all(Array.from({ length: count }, (_, n) => act(n % 2 ? a : b, n)))

describe('asking', () => {
  test('pauses the session until the decision, and both are events', async () => {
    const { status, body } = await create(call({ userMessage: 'clean up' }))
    expect(status).toBe(201)
    expect(body).toMatchObject({
      status: 'pending',
      risk: 'high',
      preview: 'wipe({"all":true})',
      userMessage: 'clean up',
    })
    expect((await sessionOf(b, body.sessionId)).status).toBe('paused')

    const decided = await decide(b, body.id, { approved: true, reason: 'fine' })
    expect(decided.body).toMatchObject({ status: 'approved', decidedBy: 'local', reason: 'fine' })
    expect(await typesOf(a, body.sessionId)).toEqual(['confirmation_requested', 'confirmation_decided'])
    expect((await sessionOf(a, body.sessionId)).status).toBe('running')
  })

  test('the same call gives the same confirmation, at once and in any key order', async () => {
    const asked = call()
    const answers = await onBoth(10, (url, n) =>
      create({ ...asked, arguments: n < 5 ? { x: 1, y: 2 } : { y: 2, x: 1 } }, url),
    )
    expect(new Set(answers.map(({ status, body }) => `${status} ${body.id}`)).size).toBe(1)
    expect(await typesOf(a, asked.sessionId)).toEqual(['confirmation_requested'])
  })

  test.each([
    ['arguments', { arguments: { all: false } }],
    ['tool', { toolName: 'shred' }],
    ['hidden arguments', { digest: 'other' }],
    ['key named __proto__', { arguments: JSON.parse('{"all":true,"__proto__":{"x":1}}') }],
  ])('the same call id with other %s does not inherit an approval', async (_, change) => {
    const first = await ask()
    await decide(a, first.id, { approved: true })
    const second = await ask({ sessionId: first.sessionId, ...change })
    expect(second.id).not.toBe(first.id)
    expect((await claim(second.id)).body).toMatchObject({ code: 'not_approved', status: 'pending' })
  })

  test.each([[null], ['{"a":1}'], [[1, 2]], [0], [{ text: '确认 \u{1F600}' }]])(
    'arguments %j read back',
    async (value) => {
      expect((await read((await ask({ arguments: value })).id)).arguments).toEqual(value)
    },
  )

  test('bad input is refused by name', async () => {
    expect((await create(call({ toolName: '' }))).body.error).toContain('toolName')
    expect((await create(call({ ttlMs: -1 }))).body.error).toContain('ttlMs')
    expect((await create(call({ arguments: undefined }))).body.error).toContain('arguments')
    const deep = JSON.parse(`${'['.repeat(130)}${']'.repeat(130)}`)
    expect((await create(call({ arguments: deep }))).status).toBe(413)
    const { id } = await ask()
    for (const body of [{}, { approved: 'yes' }, { approved: false, reply: 'yes' }]) {
      expect((await decide(a, id, body)).status).toBe(400)
    }
    expect((await decide(a, 'nothing', { approved: true })).status).toBe(404)
    expect((await request(`${a}/api/confirmations?status=maybe`)).status).toBe(400)
  })

  test('the list pages, newest first', async () => {
    const sessionId = randomUUID()
    for (const toolCallId of ['1', '2', '3']) await ask({ sessionId, toolCallId })
    const first = await getJson(`${a}/api/confirmations?sessionId=${sessionId}&status=pending&limit=2`)
    const second = await getJson(`${a}/api/confirmations?sessionId=${sessionId}&limit=2&cursor=${first.nextCursor}`)
    expect([...first.confirmations, ...second.confirmations].map(({ toolCallId }) => toolCallId)).toEqual([
      '3',
      '2',
      '1',
    ])
    expect(second.nextCursor).toBeNull()
  })
})

describe('deciding', () => {
  test('of ten mixed decisions on two instances one wins, and the rest are told which', async () => {
    const { id, sessionId } = await ask()
    const answers = await onBoth(10, (url, n) => decide(url, id, { approved: n % 3 === 0 }))
    const [winner, ...others] = answers.toSorted((x, y) => x.status - y.status)
    expect(winner.status).toBe(200)
    for (const { status, body } of others) expect([status, body.confirmation]).toEqual([409, winner.body])
    expect(await typesOf(b, sessionId)).toEqual(['confirmation_requested', 'confirmation_decided'])
  })

  test.each([
    ...['yes', ' Y\n', 'OK', 'Confirm', '是', '确认', '\u3000确定'].map((reply) => [reply, 'approved']),
    ...['no', '', 'yes please', 'yes, but not prod', '不确认', 'okay'].map((reply) => [reply, 'denied']),
  ])('the reply %j makes it %s', async (reply, status) => {
    expect((await decide(a, (await ask()).id, { reply })).body.status).toBe(status)
  })

  test('a long poll on one instance hears a decision on the other', async () => {
    const { id } = await ask()
    expect((await read(id, '?wait=0.05')).status).toBe('pending')
    const waiting = read(id, '?wait=300')
    await read(id, '?wait=0.1')
    await decide(b, id, { approved: false })
    expect((await waiting).status).toBe('denied')
  })

  test('an overdue confirmation expires by itself, and can be neither approved nor claimed', async () => {
    const { id, sessionId } = await ask({ ttlMs: 50 })
    await until(async () => (await typesOf(a, sessionId)).includes('confirmation_decided'))
    expect(await decide(a, id, { approved: true })).toMatchObject({
      status: 409,
      body: { code: 'confirmation_expired' },
    })
    expect((await claim(id)).status).toBe(409)
    expect((await sessionOf(a, sessionId)).status).not.toBe('paused')
  })

  test('a decision made while NATS is down reaches the trace afterwards, once', async () => {
    const { id, sessionId } = await ask()
    await stack.backends.nats.stop()
    expect((await decide(a, id, { approved: true })).status).toBe(200)
    await stack.backends.nats.start()
    await until(async () => (await typesOf(b, sessionId)).length > 1)
    await until(async () => (await request(`${a}/readyz`)).status === 200)
    expect(await typesOf(a, sessionId)).toEqual(['confirmation_requested', 'confirmation_decided'])
  })
})

describe('claiming', () => {
  test('succeeds once, and only after an approval', async () => {
    const [approved, denied] = [await ask(), await ask()]
    expect((await claim(approved.id)).status).toBe(409)
    await decide(a, approved.id, { approved: true })
    await decide(a, denied.id, { approved: false })
    const statuses = (await onBoth(10, (url) => claim(approved.id, url))).map(({ status }) => status)
    expect(statuses.toSorted()).toEqual([200, ...Array(9).fill(409)])
    expect((await claim(denied.id)).status).toBe(409)
  })

  test('a holder whose answer was lost may ask again, and one that was replaced may not claim', async () => {
    const { id, sessionId } = await ask({ holder: 'first' })
    await ask({ sessionId, holder: 'second' })
    await decide(a, id, { approved: true })
    expect((await claim(id, a, { holder: 'first' })).body.code).toBe('taken_over')
    expect((await claim(id, a, { holder: 'second' })).status).toBe(200)
    expect((await claim(id, b, { holder: 'second' })).status).toBe(200)
    expect((await claim(id, b)).status).toBe(409)
  })

  test('a claim without a holder does not take the call from the process that holds it', async () => {
    const { id } = await ask({ holder: 'first' })
    await decide(a, id, { approved: true })
    expect(await claim(id, b)).toMatchObject({ status: 409, body: { code: 'taken_over' } })
    expect((await claim(id, a, { holder: 'first' })).status).toBe(200)
  })

  test('silence after a claim is "outcome unknown", until a result is reported', async () => {
    const { id, sessionId } = await ask()
    await decide(a, id, { approved: true })
    await claim(id)
    const lost = await until(async () => (await readAllEvents(a, sessionId)).find(({ data }) => data.outcome))
    expect(lost.data.message).toContain('outcome unknown')
    expect((await read(id)).outcome).toBe('unknown')
    expect((await claim(id)).status).toBe(409)
    await postJson(`${b}/api/confirmations/${id}/release`, { outcome: 'succeeded' })
    expect((await readAllEvents(a, sessionId)).flatMap(({ data }) => data.outcome ?? [])).toEqual([
      'unknown',
      'succeeded',
    ])
  })

  test('a result in the trace is the outcome', async () => {
    const { id, sessionId: taskId } = await ask()
    await decide(a, id, { approved: true })
    await postMessages(a, {
      taskId,
      type: 'tool',
      payload: { name: 'wipe', callId: 'c1', phase: 'complete' },
      ts: Date.now() + 60_000,
    })
    await claim(id)
    await until(async () => (await read(id)).outcome !== 'running')
    expect((await read(id)).outcome).toBe('succeeded')
  })
})

test('deleting the session deletes its confirmations', async () => {
  const { sessionId } = await ask()
  await request(`${a}/api/sessions/${sessionId}`, { method: 'DELETE' })
  expect(await confirmationsOf(a, sessionId)).toEqual([])
})
