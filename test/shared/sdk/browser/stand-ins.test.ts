import * as crypto from 'node:crypto'
import { isDeepStrictEqual } from 'node:util'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Buffer as WebBuffer } from '../../../../shared/sdk/browser/globals.js'
import * as web from '../../../../shared/sdk/browser/node-modules.js'

const SEEDED = { seed: 16, numRuns: 300 }
// Lone surrogates too.
const text = fc.oneof(fc.fullUnicodeString(), fc.string16bits({ maxLength: 200 }))

test("hashes and byte counts equal Node's", () => {
  const measure = ({ hash, createHash }, { byteLength }, first, second) => {
    const growing = createHash('sha256').update(first)
    return [
      hash('sha256', first),
      hash('sha256', first, 'buffer').readUInt32BE(),
      growing.copy().update(second).digest('base64url'),
      growing.digest('base64url'),
      byteLength(first),
    ]
  }
  const same = (...texts) => void expect(measure(web, WebBuffer, ...texts)).toEqual(measure(crypto, Buffer, ...texts))
  fc.assert(fc.property(text, text, same), SEEDED)
})

test('a value counts as plain JSON exactly when it does in Node', () => {
  const anything = fc.anything({ withDate: true, withMap: true, withNullPrototype: true, withSparseArray: true })
  const same = (value) => {
    const copy = JSON.parse(JSON.stringify([value]))
    expect(web.isDeepStrictEqual(copy, [value])).toBe(isDeepStrictEqual(copy, [value]))
  }
  fc.assert(fc.property(anything, same), SEEDED)
})
