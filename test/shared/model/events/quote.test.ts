import fc from 'fast-check'
import { expect, it } from 'vitest'
import { quote } from '../../../../shared/model/events/quote.js'

const wrong = (texts) => texts.filter((text) => quote(text) !== JSON.stringify(text))

it.each([1, 100, 101, 102, 103])('quotes every UTF-16 unit after %d letters as JSON.stringify does', (before) => {
  const texts = Array.from({ length: 0x10000 }, (_, unit) => 'a'.repeat(before) + String.fromCharCode(unit))
  expect(wrong(texts)).toEqual([])
})

it('quotes long texts of any mixture as JSON.stringify does', () => {
  const anyUnit = fc.integer({ min: 0, max: 0xffff }).map((unit) => String.fromCharCode(unit))
  const piece = fc.oneof(fc.constantFrom('"', '\\', '\n', '\0', ' ', '!', 'é', '🙂', 'word '.repeat(30)), anyUnit)
  const texts = fc.sample(fc.array(piece, { size: 'large' }), { seed: 1, numRuns: 2000 }).map((all) => all.join(''))
  const atTheLimit = [65_534, 65_535, 65_536].map((length) => `${'a'.repeat(length)}"`)
  expect(wrong([...texts, ...atTheLimit])).toEqual([])
})
