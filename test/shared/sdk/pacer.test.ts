import { afterEach, expect, it, vi } from 'vitest'
import { Pacer } from '../../../shared/sdk/delivery/pacer.js'

afterEach(() => vi.useRealTimers())

it('delays sends in a flood only', () => {
  vi.useFakeTimers({ toFake: ['performance'] })
  const pacer = new Pacer()
  let added = 0
  const delayAfter = (ms, messages) => {
    vi.advanceTimersByTime(ms)
    added += messages
    const delay = pacer.delayMs(added)
    pacer.sending()
    return delay
  }
  expect(Array.from({ length: 50 }, () => delayAfter(2, 1))).toEqual(Array(50).fill(0))
  delayAfter(50, 500)
  expect(delayAfter(10, 100)).toBe(30)
  expect(delayAfter(1000, 1)).toBe(0)
})
