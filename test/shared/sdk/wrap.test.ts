import { expect, it, vi } from 'vitest'
import { wrap } from '../../../shared/sdk/wrap.js'

it('keeps this, name, length, properties and a synchronous result', () => {
  const [before, after] = [vi.fn(), vi.fn()]
  function add(a, b) {
    return this.base + a + b
  }
  const counter = { base: 1, add: wrap(Object.assign(add, { unit: 'm' }), before, after) }
  expect(counter.add(2, 3)).toBe(6)
  expect([counter.add.name, counter.add.length, counter.add.unit]).toEqual(['add', 2, 'm'])
  expect(before).toHaveBeenCalledWith(2, 3)
  expect(after).toHaveBeenCalledWith(6, 2, 3)
})

it('passes on the very error, thrown or rejected', async () => {
  const error = new Error('no')
  const [after, onError] = [vi.fn(), vi.fn()]
  const thrower = () => {
    throw error
  }
  expect(wrap(thrower, undefined, after, onError)).toThrow(error)
  await expect(wrap(async () => thrower(), undefined, after, onError)()).rejects.toBe(error)
  expect(onError.mock.calls).toEqual([[error], [error]])
  expect(after).not.toHaveBeenCalled()
})

it('is not changed by hooks that throw, reject or hang', async () => {
  const fail = () => {
    throw new Error('hook')
  }
  expect(wrap(() => 1, fail, fail, fail)()).toBe(1)
  const hang = () => new Promise(() => {})
  expect(
    await wrap(
      async () => 2,
      async () => fail(),
      hang,
    )(),
  ).toBe(2)
})

it('returns a promise with extras as it is, and does not start a lazy query', async () => {
  const special = Object.assign(Promise.resolve(3), { cancel() {} })
  const after = vi.fn()
  expect(wrap(() => special, undefined, after)()).toBe(special)
  await special
  expect(after).toHaveBeenCalledWith(3)
  // biome-ignore lint/suspicious/noThenProperty: a query builder is such an object
  const query = { then: vi.fn() }
  expect(wrap(() => query, undefined, after)()).toBe(query)
  expect(query.then).not.toHaveBeenCalled()
})
