import { expect, test } from 'vitest'
import { excerptLines, firstDifference } from '../../../../shared/model/diff/excerpt.js'

test('equal values have no difference, whatever the order of their keys', () => {
  expect(
    firstDifference({ a: [1, { b: null }], c: 'x' }, { c: 'x', a: [1, { b: null }], d: undefined }),
  ).toBeUndefined()
})

test.each([
  [{ to: ['Ann'] }, { to: ['Bob'] }, { path: 'to[0]', a: '"Ann"', b: '"Bob"' }],
  [[1], [1, { n: 2 }], { path: '[1]', b: '{"n":2}' }],
  [{}, { 'a b': 1 }, { path: '["a b"]', b: '1' }],
  [{}, { constructor: 1 }, { path: 'constructor', b: '1' }],
  ['1', 1, { path: '', a: '"1"', b: '1' }],
  [[], {}, { path: '', a: '[]', b: '{}' }],
  ['a\n', 'a', { path: '', a: '"a\\n"', b: '"a"' }],
])('%j against %j', (a, b, excerpt) => {
  expect(firstDifference(a, b)).toEqual(excerpt)
})

test('a long text is cut around the difference, between whole characters', () => {
  const around = (word: string) => `${'😀'.repeat(5000)}:${word}${'😀'.repeat(5000)}`
  expect(firstDifference(around('yes'), around('no'))).toEqual({
    path: '',
    a: `"…${'😀'.repeat(20)}:yes${'😀'.repeat(58)}…"`,
    b: `"…${'😀'.repeat(20)}:no${'😀'.repeat(59)}…"`,
  })
})

test('skipped fields and normalised text do not count', () => {
  const options = { skip: (key: string) => key === 'id', normalise: (text: string) => text.replace(/\d+:\d+/, 'T') }
  expect(firstDifference({ id: 1, say: '9:30 hi' }, { id: 2, say: '10:15 hi' }, options)).toBeUndefined()
  const excerpt = firstDifference({ say: '9:30 hi' }, { say: '10:15 bye' }, options)
  expect(excerpt && excerptLines(excerpt)).toEqual(['at say', '- "T hi"', '+ "T bye"'])
})
