import { expect, it } from 'vitest'
import { quote } from '../../../shared/sdk/serialise/quote.js'

it('quotes every UTF-16 unit as JSON.stringify does', () => {
  const texts = Array.from({ length: 0x10000 }, (_, unit) => `a${String.fromCharCode(unit)}`)
  expect(texts.filter((text) => quote(text) !== JSON.stringify(text))).toEqual([])
})
