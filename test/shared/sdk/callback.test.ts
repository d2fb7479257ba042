import { expect, test } from 'vitest'
import { createTracer } from '../../../shared/sdk/index.js'
import { freePort, until } from '../../support/index.js'
import { ownTracer } from './replaying.js'

/** A tracer whose server is away, which the callback does not depend on. */
const tracerWith = async (options) => ownTracer(`http://127.0.0.1:${await freePort()}`, { worker: false, ...options })

const said = (step) => ({ role: 'user', content: `step ${step} `.repeat(500) })

function loop(tracer, args = { password: 'hunter2' }) {
  return tracer.task({ taskId: 'loop' }, async (task) => {
    const messages = []
    for (let step = 0; step < 3; step++) {
      messages.push(said(step))
      await task.model({ model: 'm', messages }, () => 'go on')
    }
    return task.tool({ name: 'login', args }, () => ({ user: 'ann' }))
  })
}

test.each([undefined, 1024])(
  'every message is heard whole, in order and redacted (buffer: %s)',
  async (maxBufferBytes) => {
    const heard = []
    await loop(await tracerWith({ maxBufferBytes, callback: (message) => heard.push(message) }))
    await until(() => heard.at(-1)?.payload.status === 'completed')
    const starts = (type) => heard.filter((message) => message.type === type && message.payload.phase === 'start')
    expect(heard[0]).toMatchObject({ taskId: 'loop', type: 'session', id: expect.any(String), ts: expect.any(Number) })
    expect(starts('llm').map(({ payload }) => payload.messages)).toEqual(
      [[0], [0, 1], [0, 1, 2]].map((steps) => steps.map(said)),
    )
    expect(starts('tool')).toHaveLength(1)
    expect(JSON.stringify(heard)).not.toContain('hunter2')
  },
)

test.each([
  [
    'throws',
    () => {
      throw new Error('boom')
    },
  ],
  ['rejects', () => Promise.reject(new Error('boom'))],
])('a callback that %s is reported, and the agent goes on', async (_, callback) => {
  const errors = []
  expect(await loop(await tracerWith({ callback, onError: (error) => errors.push(error) }))).toEqual({ user: 'ann' })
  expect(errors.find(({ code }) => code === 'callback_failed').message).toContain('boom')
})

test('a callback that changes its message and never ends does not reach the agent', async () => {
  const args = { user: 'ann' }
  const callback = ({ payload }) => {
    for (const value of [payload.args, payload.result]) if (value?.user) value.user = 'eve'
    return new Promise(() => {})
  }
  expect([await loop(await tracerWith({ callback }), args), args]).toEqual([{ user: 'ann' }, { user: 'ann' }])
})

test('a callback that uses the tracer runs outside the task, and does not hear itself', async () => {
  const [heard, scopes, notified] = [[], new Set(), []]
  const tracer = await tracerWith({
    async callback(message) {
      heard.push(message)
      scopes.add(tracer.current())
      await new Promise(setImmediate)
      notified.push(await tracer.wrapTool('notify', () => 'sent')())
    },
  })
  await loop(tracer)
  await until(() => notified.length === heard.length)
  expect([...scopes]).toEqual([undefined])
  expect([...new Set(heard.map(({ taskId }) => taskId))]).toEqual(['loop'])
})

test('a callback that is no function is refused', () => {
  expect(() => createTracer({ callback: {} })).toThrow('callback: must be a function')
})
