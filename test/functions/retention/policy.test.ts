import { expect, test } from 'vitest'
import { parsePolicy } from '../../../functions/retention/policy.js'

test('nothing expires unless it is asked for', () => {
  expect(parsePolicy()).toEqual({ byProject: new Map(), otherwise: Infinity })
  expect(parsePolicy('demo=7').otherwise).toBe(Infinity)
})

test('days for all and for each', () => {
  const byProject = new Map([
    ['audit', Infinity],
    ['__proto__', 0.5],
  ])
  expect(parsePolicy(' audit = forever, 30, __proto__=0.5,')).toEqual({ byProject, otherwise: 30 })
})

test.each(['0', '-1', '30d', 'a=', '=3', 'a=b=3', 'a b=3', '1,2', 'a=1,a=2', '1e3', '9999999'])(
  '%s is refused',
  (text) => {
    expect(() => parsePolicy(text)).toThrow(`TRACEWIRE_RETENTION_DAYS cannot be "${text}"`)
  },
)
