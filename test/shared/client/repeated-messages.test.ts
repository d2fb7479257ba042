import fc from 'fast-check'
import { expect, test } from 'vitest'
import { referToRepeats, restoreRepeats } from '../../../shared/protocol/repeated-messages.js'

const eventOf = (messages) => ({ id: '1', data: { model: 'small', messages } }) as never
const overTheWire = (event) => JSON.parse(JSON.stringify(event))

test('any prompts read back whole, across reconnects', () => {
  const message = fc.constantFrom({ role: 'user', content: 'a' }, { role: 'user', content: 'b' }, 'c', null, [1])
  const call = fc.record({ messages: fc.oneof(fc.array(message), fc.string()), reconnect: fc.boolean() })
  const property = fc.property(fc.array(call), (calls) => {
    const restore = restoreRepeats()
    let refer = referToRepeats()
    const read = calls.map(({ messages, reconnect }) => {
      if (reconnect) refer = referToRepeats()
      return restore(overTheWire(refer(eventOf(messages))))
    })
    expect(read).toEqual(calls.map(({ messages }) => eventOf(messages)))
  })
  fc.assert(property, { seed: 14 })
})

test('a message is sent once, until the stream has too much to remember', () => {
  const [refer, restore] = [referToRepeats(), restoreRepeats()]
  const history = ['a', 'b', 'c', 'd'].map((letter) => ({ content: letter.repeat(3_000_000) }))
  const sent = history.map((_, index) => refer(eventOf(history.slice(0, index + 1))))
  expect(sent.map(({ data }) => (data.messages as unknown[]).length)).toEqual([1, 1, 1, 4])
  expect(sent.map(restore).at(-1)).toEqual(eventOf(history))
  expect(() => restoreRepeats()(sent[1])).toThrow('did not arrive')
})
