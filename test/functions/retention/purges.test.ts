import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { expireSessions } from '../../../functions/retention/expire-sessions.js'
import { parsePolicy } from '../../../functions/retention/policy.js'
import { trimStream } from '../../../functions/retention/trim-stream.js'
import { createFunction } from '../../../infra/create-function.js'
import { putPayload } from '../../../shared/stream/put-payload.js'
import { postNotes, readAllEvents, readSourceIds } from '../../support/events.js'
import { type Stack, startStack, until } from '../../support/index.js'

const HOUR = 3_600_000
const LARGE = { text: 'x'.repeat(2_000_000) }
const ids = (count: number) => Array.from({ length: count }, (_, index) => String(index))

let stack: Stack
beforeEach(async () => {
  stack = await startStack({ only: ['ingest', 'query'] })
})
afterEach(() => stack.stop())

async function persist() {
  const handler = createFunction('persist', { natsUrl: stack.natsUrl, databaseUrl: stack.databaseUrl })
  await handler.runOnce().finally(handler.stop)
}

/** A time after all that was sent, and before all that follows. */
async function moment() {
  const time = Date.now() + 2
  await until(() => Date.now() > time + 1)
  return time
}

test('an old orphan does not take an unstored payload with it, whatever was trimmed between them', async () => {
  const { stream, nats } = stack.deps
  await putPayload(nats, { project: 'default', sessionId: 'orphan' }, 'orphan', Buffer.from('[]'))
  const anHourBefore = await moment()
  // Enough to cross a boundary between NATS's storage blocks.
  await postNotes(stack.url, 'trimmed', ids(5), LARGE)
  await persist()
  await trimStream(stream, 0)
  await postNotes(stack.url, 'unstored', ['a'], LARGE)

  // The server's clock cannot be moved, so the hour passes in its report of the oldest message.
  const { streams } = stream.manager
  const info = streams.info.bind(streams)
  const later = vi.spyOn(streams, 'info').mockImplementation(async (name) => {
    const answer = await info(name)
    if (name === 'TRACEWIRE_EVENTS') answer.state.first_ts = new Date(anHourBefore + HOUR).toISOString()
    return answer
  })
  await trimStream(stream, 0).finally(() => later.mockRestore())

  await persist()
  expect((await readAllEvents(stack.url, 'unstored')).map(({ data }) => data.text.length)).toEqual([2_000_000])
  // Only the 16 chunks and the description of that payload are left.
  expect((await info('OBJ_tracewire-payloads-default')).state.messages).toBe(17)
})

test('the hot window stays when it begins among the messages of a deleted session', async () => {
  const { stream } = stack.deps
  await postNotes(stack.url, 'old', ['a'])
  const windowStart = await moment()
  await postNotes(stack.url, 'deleted', ids(11), { text: 'x'.repeat(900_000) })
  await postNotes(stack.url, 'hot', ['a'])
  await persist()
  await stream.manager.streams.purge('TRACEWIRE_EVENTS', { filter: 'tracewire.events.default.deleted' })

  const clock = vi.spyOn(Date, 'now').mockReturnValue(windowStart + HOUR)
  expect(await trimStream(stream, HOUR).finally(() => clock.mockRestore())).toBe(1)
  expect((await stream.state()).messages).toBe(1)
})

test('an event that arrives while its session expires is kept', async () => {
  await postNotes(stack.url, 'woken', ['old'])
  await persist()
  await stack.backends.sql`update session_logs set stored_at = now() - interval '2 days'`

  // It arrives just after the stream has answered that nothing of the session is waiting.
  const { streams } = stack.deps.stream.manager
  const getMessage = streams.getMessage.bind(streams)
  vi.spyOn(streams, 'getMessage').mockImplementationOnce((name, request) =>
    getMessage(name, request).finally(() => postNotes(stack.url, 'woken', ['new'], LARGE)),
  )
  await expireSessions(stack.deps, parsePolicy('1'), () => {})
  await persist()
  expect(await readSourceIds(stack.url, 'woken')).toEqual(['new'])
})
