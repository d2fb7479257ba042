import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { ownTracer } from '../../shared/sdk/replaying.js'
import { startInstance, startStack, until } from '../../support/index.js'
import { postJson } from '../confirm/talk.js'
import { timeMachine } from './time-machine.js'

const SETTINGS = { workerTimeoutMs: 3000 }
let stack, other, here, there

beforeAll(async () => {
  stack = await startStack(SETTINGS)
  other = await startInstance(stack.backends, SETTINGS)
  ;[here, there] = [timeMachine(stack.url), timeMachine(other.url)]
})
afterAll(async () => {
  await other?.stop()
  await stack?.stop()
})

const mailTo = (to, more = {}) => ({ nodeId: 'send', variables: { to }, allowTools: ['mail'], ...more })

/** A recorded run and two workers, one on each transport. A replay's mail takes as long as `sending` does. */
async function recordMail(sending: (to) => Promise<unknown> = () => sleep(500)) {
  const [app, id, sent] = [randomUUID(), randomUUID(), []]
  const workers = [{ url: stack.url }, { url: undefined, natsUrl: stack.natsUrl }].map((address) => {
    const tracer = ownTracer(stack.url, { app, ...address })
    const mail = tracer.wrapTool('mail', async (to) => {
      if (to === 'first') return 'sent'
      const count = sent.push(to)
      await sending(to)
      return `mail ${count}`
    })
    return { tracer, agent: tracer.agent('mailer', { send: (node) => mail(node.variables.get('to')) }) }
  })
  await workers[0].agent.run('go', { taskId: id, variables: { to: 'first' } })
  await workers[0].tracer.flush(60_000)
  await Promise.all(workers.map(({ tracer }) => tracer.worker.ready()))
  return { id, sent, workers }
}

function held() {
  let release: (value?) => void
  const released = new Promise((resolve) => {
    release = resolve
  })
  return { released, release }
}

test.each([0, 300])('the same replay sent twice, %i ms apart and to two instances, mails once', async (gap) => {
  const { id, sent } = await recordMail()
  const replays = await Promise.all([
    here.replay(id, mailTo('ada')),
    sleep(gap).then(() => there.replay(id, mailTo('ada'))),
  ])
  expect(sent).toEqual(['ada'])
  expect(replays.map(({ result }) => result)).toEqual(['mail 1', 'mail 1'])
})

test('different replays of one family, at any depth and at once, make each distinct call once', async () => {
  const { id, sent } = await recordMail(() => sleep(100))
  const child = await here.replay(id, { nodeId: 'send' })
  const grandchild = await here.replay(child.sessionId, { nodeId: 'send' })
  const replays = await Promise.all([
    here.replay(grandchild.sessionId, mailTo('ada')),
    there.replay(child.sessionId, mailTo('ada', { fresh: true })),
    here.replay(id, mailTo('ada', { allowTools: ['fax', 'mail'] })),
    there.replay(id, mailTo('bob')),
  ])
  expect(sent.toSorted()).toEqual(['ada', 'bob'])
  expect(replays.map(({ status }) => status)).toEqual(Array(4).fill('completed'))
})

test("a replay of the original does not repeat what a replay's replay has done", async () => {
  const { id, sent } = await recordMail(async () => {})
  const child = await here.replay(id, { nodeId: 'send' })
  await here.replay(child.sessionId, mailTo('ada'))
  expect((await here.replay(id, mailTo('ada'))).result).toBe('mail 1')
  expect(sent).toEqual(['ada'])
})

test('only a replay that is allowed the same tool waits, and it can be cancelled meanwhile', async () => {
  const { released, release } = held()
  const { id, sent } = await recordMail(() => released)
  const first = here.replay(id, mailTo('ada'))
  await until(() => sent.length === 1)
  const [cancelled, waiting] = [await there.ask(id, mailTo('bob')), await there.ask(id, mailTo('ada'))]
  expect((await there.replay(id, mailTo('first', { allowTools: ['fax'] }))).result).toBe('sent')
  await postJson(`${stack.url}/api/replays/${cancelled.body.replayId}/cancel`)
  expect((await here.settle(cancelled.body)).code).toBe('cancelled')
  expect((await here.get(`/api/replays/${waiting.body.replayId}`)).status).toBe('queued')
  release()
  expect([(await first).result, (await here.settle(waiting.body)).result, sent]).toEqual(['mail 1', 'mail 1', ['ada']])
})

test('a replay stops as in doubt if the one that it waited for ended inside the tool', async () => {
  const { released, release } = held()
  let sender
  const { id, sent, workers } = await recordMail(() => {
    sender = workers.find(({ tracer }) => tracer.current())
    return sent.length === 1 ? released : Promise.resolve()
  })
  const first = here.replay(id, mailTo('ada'))
  await until(() => sender)
  const second = await there.ask(id, mailTo('ada'))
  await sender.tracer.shutdown(0)
  expect((await first).status).toBe('failed')
  expect(await here.settle(second.body)).toMatchObject({ status: 'failed', code: 'command_in_doubt' })
  expect(sent).toEqual(['ada'])
  release()
})
