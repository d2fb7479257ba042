import { headers } from 'nats'
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest'
import { createDeriver } from '../../../functions/persist/derive/index.js'
import { insertEvents } from '../../../functions/persist/insert-events.js'
import { firstStored } from '../../../shared/stream/first-stored.js'
import { infoSubject, PAYLOAD_HEADER, payloadBucket, requestBucket } from '../../../shared/stream/payloads.js'
import { numbered, numbersOf, post, readAll, request, sessionUrl, stored, trim } from '../../e2e/pipeline/talk.js'
import { toEvents } from '../../shared/model/trace/given.js'
import { startStack, until } from '../../support/index.js'

let stack
let sql
beforeAll(async () => {
  stack = await startStack({ redeliverAfterMs: 2000 })
  sql = stack.backends.sql
})
afterAll(() => stack.stop())
afterEach(() => until(() => sql`drop function if exists fault cascade`))

const storedNumbers = async (id) => numbersOf(await sql`select data from events where session_id = ${id} order by id`)
const lettersOf = (id) => sql`select reason, body from dead_letters where session_id = ${id}`
const raise = (code) => `raise exception 'injected' using errcode = '${code}'`
const TERMINATE = 'perform pg_terminate_backend(pg_backend_pid()), pg_sleep(5)'
/** As the kernel does when memory runs out. Postgres then ends every connection and recovers. */
const CRASH = `execute format('copy (select) to program %L', 'kill -9 ' || pg_backend_pid())`

/** Makes Postgres run a statement for each row that meets a condition. */
function inject(table, condition, statement, on = 'insert') {
  return sql.unsafe(`
    create or replace function fault() returns trigger language plpgsql as $$ begin ${statement}; return new; end $$;
    create trigger fault before ${on} on ${table} for each row when (${condition}) execute function fault()`)
}

function sendAroundPoison(id) {
  const poison = numbered(id, 2, 2, { payload: { n: 2, poison: 'x'.repeat(2000) } })
  return post(stack.url, [...numbered(id, 1, 1), ...poison, ...numbered(id, 3, 3), ...numbered(`${id}-other`, 1, 2)])
}

describe('one message', () => {
  it.each([
    ['an internal error', raise('XX000')],
    ['a lack of memory', raise('53200')],
    ['a timeout', raise('57014')],
    ['a broken constraint', raise('23514')],
    ['a terminated backend', TERMINATE],
    ['a crash', CRASH],
  ])('that causes %s becomes a dead letter, and its neighbours are stored', async (id, statement) => {
    await inject('event_log', `new.data ? 'poison'`, statement)
    await sendAroundPoison(id)
    await stored(stack.url)
    expect(await until(() => storedNumbers(id))).toEqual([1, 3])
    expect(await storedNumbers(`${id}-other`)).toEqual([1, 2])
    expect(await lettersOf(id)).toMatchObject([{ body: expect.stringContaining('poison') }])
    expect(await sql`select from events where type = 'probe'`).toHaveLength(0)
  })

  it('that cannot even be kept as a dead letter is listed without its body', async () => {
    await inject('event_log', `new.data ? 'poison'`, raise('XX000'))
    await inject('dead_letters', `new.body like '%poison%'`, raise('XX000'))
    await sendAroundPoison('bare')
    await stored(stack.url)
    expect(await lettersOf('bare')).toEqual([{ body: '', reason: expect.stringContaining('body could not be kept') }])
  })

  it('with 17 million zeros in a snapshot becomes a dead letter', async () => {
    const text = `{"taskId":"zeros","type":"snapshot","payload":{"context":[${'0,'.repeat(17_000_000)}0]}}`
    await stack.deps.stream.publishTexts('default', new Map([['zeros', [text]]]))
    await post(stack.url, [...numbered('zeros', 1, 1), ...numbered('after-zeros', 1, 2)])
    await stored(stack.url)
    expect(await storedNumbers('after-zeros')).toEqual([1, 2])
    expect(await lettersOf('zeros')).toHaveLength(1)
    await until(async () => String(numbersOf(await readAll(stack.url, 'zeros'))) === '1')
  }, 120_000)

  it('whose payload reference is too long to look up stops neither storing nor reading', async () => {
    const { nats } = stack.deps
    const reference = headers()
    reference.set(PAYLOAD_HEADER, 'long')
    await requestBucket(nats, 'default')
    const info = { nuid: 'x'.repeat(nats.info.max_payload - 40), size: 1, digest: '' }
    await nats.jetstream().publish(infoSubject(payloadBucket('default'), 'long'), JSON.stringify(info))
    await nats.jetstream().publish('tracewire.events.default.reference', '', { headers: reference })
    await post(stack.url, numbered('reference', 1, 2))
    expect(numbersOf(await readAll(stack.url, 'reference'))).toEqual([1, 2])
    await stored(stack.url)
    expect(await lettersOf('reference')).toMatchObject([{ reason: expect.stringContaining('reference is not valid') }])
  })

  it('whose bucket does not answer waits, while others are stored', async () => {
    const { stream, nats } = stack.deps
    const large = (n) => numbered('waits', n, n, { payload: { n, text: 'x'.repeat(nats.info.max_payload) } })
    await stream.publish('away', large(1))
    await stored(stack.url)
    const bucket = 'OBJ_tracewire-payloads-away'
    await stream.manager.streams.update(bucket, { allow_direct: false })
    try {
      for (const n of [2, 3, 4]) {
        await stream.publish('away', large(n))
        await post(stack.url, numbered('behind', n, n))
      }
      await until(async () => (await storedNumbers('behind')).length === 3)
      expect(await storedNumbers('waits')).toEqual([1])
    } finally {
      await stream.manager.streams.update(bucket, { allow_direct: true })
    }
    await stored(stack.url)
    expect([await storedNumbers('waits'), [...(await lettersOf('waits'))]]).toEqual([[1, 2, 3, 4], []])
  })
})

describe('an outage makes no dead letter', () => {
  it.each([
    ['a full disk that still takes small rows', '53100', `new.data ? 'poison'`],
    ['a missing permission', '42501', `new.data ? 'poison'`],
    ['read-only', '25006', 'true'],
    ['a missing table', '42P01', 'true'],
    ['transaction id wraparound', '54000', 'true'],
    ['an internal error for every row', 'XX000', 'true'],
    ['a lock on the session that outlasts the timeout', '57014', `new.session_id like 'a lock%'`],
  ])('%s', async (id, code, condition) => {
    await sql`drop sequence if exists tries`
    await sql`create sequence tries`
    await inject('event_log', condition, `perform nextval('tries'); ${raise(code)}`)
    await sendAroundPoison(id)
    const tries = async () => Number((await sql`select last_value from tries`)[0].last_value)
    await until(async () => (await tries()) >= 8 || (await lettersOf(id)).length > 0)
    await sql`drop function fault cascade`
    await stored(stack.url)
    expect([await storedNumbers(id), [...(await lettersOf(id))]]).toEqual([[1, 2, 3], []])
  })
})

describe('one session', () => {
  async function storeSessions(project) {
    const given = [['session_status', { status: 'running', input: 'hello' }]]
    const events = ['a', 'poison', 'z'].flatMap((id) => toEvents(given, id)).map((event) => ({ event, size: 100 }))
    return insertEvents(stack.deps.db, [{ project, events }])
  }

  it.each([
    ['memory', raise('53200')],
    ['terminated', TERMINATE],
    ['crash', CRASH],
  ])('whose rows cannot be written holds up no other: %s', async (project, statement) => {
    await inject('sessions', `new.session_id = 'poison' and new.project = '${project}'`, statement)
    await storeSessions(project)
    await sql`update session_logs set stored_at = now() - interval '1 minute' where project = ${project}`
    await until(async () => (await sql`select from sessions where project = ${project}`).length === 2)
    await until(() => sql`drop function if exists fault cascade`)
    await until(async () => (await sql`select from sessions where project = ${project}`).length === 3)
  })

  it('whose text cannot be indexed holds up no other', async () => {
    await inject('search_text', `new.session_id = 'poison' and new.indexed`, raise('XX000'), 'update')
    const deriver = createDeriver(stack.deps)
    deriver.stored(await storeSessions('text'))
    await deriver.drain()
    await until(async () => (await sql`select from search_text where project = 'text' and indexed`).length === 2)
  })
})

it('stores while notes fail, never shows such a session without its start, and notes it later', async () => {
  const { stream } = stack.deps
  await stream.manager.streams.update('TRACEWIRE_FIRST_STORED', { max_msg_size: 1 })
  for (const id of ['unnoted', 'unnoted-2', 'unnoted-3']) {
    await post(stack.url, numbered(id, 1, 2))
    await stored(stack.url)
  }
  await trim(stack.deps)
  await stack.backends.postgres.stop()
  await post(stack.url, numbered('unnoted', 3, 3))
  expect((await request(`${sessionUrl(stack.url, 'unnoted')}/events`)).status).toBe(503)
  await stack.backends.postgres.start()
  const events = await until(() => readAll(stack.url, 'unnoted'))
  expect(numbersOf(events)).toEqual([1, 2, 3])
  await stream.manager.streams.update('TRACEWIRE_FIRST_STORED', { max_msg_size: -1 })
  expect(await until(() => firstStored(stream, { project: 'default', sessionId: 'unnoted' }))).toBe(events[0].id)
  await stack.backends.postgres.stop()
  await post(stack.url, numbered('fresh', 1, 2))
  expect(numbersOf(await until(() => readAll(stack.url, 'fresh')))).toEqual([1, 2])
  await stack.backends.postgres.start()
})
