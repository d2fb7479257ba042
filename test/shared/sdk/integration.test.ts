import { integrate } from 'tracewire/integration'
import { createTracer } from 'tracewire/sdk'
import { expect, it } from 'vitest'
import { coreOf } from '../../../shared/sdk/core-of.js'

function check(version, oldest, newest) {
  const heard = []
  integrate(createTracer({ onError: (error) => heard.push(error) }), { name: 'kit', version, oldest, newest })
  return heard
}

it.each([
  ['6.0.0', '6', '7'],
  ['7.12.3-beta.1', '6', '7'],
  ['1.10.0', '1.5.1', '1'],
  ['0.20.9', '0.20', '0.20'],
])('accepts %s for %s to %s', (...versions) => expect(check(...versions)).toEqual([]))

it.each([
  ['5.9.9', '6', '7'],
  ['1.5.0', '1.5.1', '1'],
  ['0.9.0', '0.20', '0.21'],
])('refuses %s for %s to %s by name', (version, oldest, newest) => {
  const message = `kit ${version} is installed, and Tracewire supports kit ${oldest} to ${newest}. Upgrade kit.`
  expect(() => check(version, oldest, newest)).toThrow(
    expect.objectContaining({ code: 'unsupported_version', message }),
  )
})

it.each([
  ['10.0.0', '6', '7'],
  ['0.21.0', '0.20', '0.20'],
])('reports %s as newer than %s to %s', (version, oldest, newest) => {
  expect(check(version, oldest, newest)).toMatchObject([
    { code: 'untested_version', message: expect.stringContaining(`kit ${version} is installed`) },
  ])
})

it.each([
  ['anything', 'I will do anything'],
  ['not-needed', 'I will do not-needed'],
  ['k3y-0f-my-0wn', 'I will do [REDACTED]'],
])("hides a model's key %s only if it is more than a word", (key, text) => {
  const tracer = createTracer()
  integrate(tracer).addSecret(key)
  expect(coreOf(tracer).sanitise(`I will do ${key}`)).toBe(text)
})

it('exports no more than it means to keep', async () => {
  expect(Object.keys(await import('tracewire/integration')).sort()).toEqual([
    'ReplayStop',
    'SdkError',
    'cannotAsk',
    'describeError',
    'hasAsyncContext',
    'integrate',
    'isRisky',
    'runTask',
  ])
})
