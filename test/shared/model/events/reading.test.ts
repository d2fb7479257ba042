import fc from 'fast-check'
import { expect, it } from 'vitest'
import { endOfMessage, formatEventId, justBefore, parseEventId } from '../../../../shared/model/events/event-id.js'
import { parseExact } from '../../../../shared/model/events/parse-json.js'
import { splitMessages } from '../../../../shared/model/events/split-messages.js'
import { readTimestamp, writeTimestamp } from '../../../../shared/model/events/timestamp.js'
import { decodeToken, encodeToken } from '../../../../shared/protocol/subjects.js'

const seeded = { seed: 1 }
const position = fc.record({
  epoch: fc.integer({ min: 1, max: 2 }).map((n) => n * 1e12),
  sequence: fc.integer({ min: 1, max: 2 ** 40 }),
  index: fc.nat(1_000_000),
})

it('event ids compare as their positions do, and read back', () => {
  fc.assert(
    fc.property(position, position, (a, b) => {
      const order = a.epoch - b.epoch || a.sequence - b.sequence || a.index - b.index
      const id = formatEventId(a)
      expect([id < formatEventId(b), parseEventId(id)]).toEqual([order < 0, a])
      expect(justBefore(id) < id && id < endOfMessage(a.epoch, a.sequence)).toBe(true)
    }),
    seeded,
  )
})

it('keeps the form of an event id', () => {
  expect(formatEventId({ epoch: 1_760_000_000_000, sequence: 1296, index: 35 })).toBe('0mgj6k3cw-0000000100-0000z')
})

it('any text is one subject token, and reads back', () => {
  expect(encodeToken('a.b *>é_-')).toBe('a%2Eb%20%2A%3E%C3%A9_-')
  fc.assert(
    fc.property(fc.fullUnicodeString({ minLength: 1 }), (text) => {
      expect([encodeToken(text), decodeToken(encodeToken(text))]).toEqual([expect.stringMatching(/^[\w%-]+$/), text])
    }),
    seeded,
  )
  expect(['%2e', '%41', '%', 'é'].map(decodeToken)).toEqual([undefined, undefined, undefined, undefined])
})

it('splits arrays, lines and printed objects into the messages that JSON.parse sees', () => {
  const objects = fc.array(fc.dictionary(fc.stringOf(fc.constantFrom(...'a"\\{}[],\n')), fc.jsonValue()), {
    minLength: 1,
  })
  fc.assert(
    fc.property(objects, fc.constantFrom(0, 2), (values, indent) => {
      const texts = values.map((value) => JSON.stringify(value, null, indent))
      for (const text of [JSON.stringify(values, null, indent), texts.join('\r\n\r\n')]) {
        expect([...splitMessages(text)].map(({ json }) => JSON.parse(json))).toEqual(
          texts.map((each) => JSON.parse(each)),
        )
      }
    }),
    seeded,
  )
})

it.each([
  1_767_323_045.678,
  1_767_323_045_678,
  1_767_323_045_678_901,
  '1767323045678901234',
  '2026-01-02 11:04:05.678901+0800',
])('reads the time %s', (value) => expect(readTimestamp(value)).toBe(1_767_323_045_678))

it.each([-1, 1e30, '', '2026-02-30T00:00:00Z', '2026-01-02T03:04:05', '01/02/2026'])('refuses the time %j', (value) => {
  expect(readTimestamp(value)).toBeUndefined()
})

it('writes a time as a Date does', () => {
  fc.assert(
    fc.property(fc.double({ min: 0, max: 253_402_300_799_999, noNaN: true }), (time) => {
      expect(writeTimestamp(time)).toBe(new Date(time).toISOString())
    }),
    seeded,
  )
})

it('no integer loses a digit, and what JavaScript wrote reads as JSON.parse reads it', () => {
  fc.assert(
    fc.property(fc.bigInt(), fc.jsonValue(), fc.double(), (integer, value, float) => {
      const rest = JSON.stringify([value, float, `"${integer}\\`])
      const [first, others, last] = parseExact(`[${integer},${rest}, ${integer}]`)
      expect([String(first), others, String(last)]).toEqual([`${integer}`, JSON.parse(rest), `${integer}`])
    }),
    seeded,
  )
  expect(() => parseExact('{12345678901234567891: 1}')).toThrow(SyntaxError)
})
