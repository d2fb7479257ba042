import { expect, test } from 'vitest'
import { NO_PRICES } from '../../../shared/model/trace/cost.js'
import { longestStreak } from '../../../shared/model/trace/repeats.js'
import { SessionState } from '../../../shared/model/trace/session-state.js'

function streaksOf(calls) {
  const state = new SessionState(NO_PRICES, false)
  for (const [at, { name = 'search', input, ...end }] of calls.entries()) {
    const ref = { type: 'tool', callId: `call-${at}`, name } as const
    state.open(ref, { input })
    state.close(ref, end)
  }
  return state.repeats.streaks
}

const call = { input: { q: 'a', page: [1] }, output: 'none' }

test.each([
  ['keys in another order', { ...call, input: { page: [1], q: 'a' } }, 3],
  ['another tool', { ...call, name: 'read' }, undefined],
  ['other arguments', { ...call, input: { q: 'a', page: [2] } }, undefined],
  ['one more argument', { ...call, input: { ...call.input, more: 1 } }, undefined],
  ['another result', { ...call, output: 'found' }, undefined],
  ['an injected result', { ...call, replayed: true }, undefined],
])('between two equal calls, one with %s', (_, between, length) => {
  expect(longestStreak(streaksOf([call, between, call]))?.length).toBe(length)
})

test('the same error repeats, and calls recorded without content do not', () => {
  const failing = (error) => ({ input: {}, failed: true, error })
  expect(streaksOf([failing('down'), failing('down'), failing('slow')])).toEqual([
    { tool: 'search', length: 2, end: 2 },
  ])
  expect(streaksOf([{}, {}, {}])).toEqual([])
})

test('the longest streak since any call is that of a plain count', () => {
  let seed = 7
  const results = Array.from({ length: 300 }, () => {
    seed = (seed * 48_271) % 2_147_483_647
    return seed % 4 === 0 ? 'b' : 'a'
  })
  const streaks = streaksOf(results.map((output) => ({ output })))
  for (const since of results.keys()) {
    const lengths = (results.slice(since).join('').match(/a+|b+/g) ?? []).map((run) => run.length)
    expect(longestStreak(streaks, since)?.length ?? 1).toBe(Math.max(...lengths))
  }
})
