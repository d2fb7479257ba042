import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { freePort } from '../../infra/embedded/free-port.js'
import { testFiles } from './test-files.js'

test('a test is an integration test if it imports a way to start a server, even through another file', () => {
  const { unit, integration } = testFiles()
  expect(unit).toContain('test/support/test-files.test.ts')
  expect(integration).toContain('test/compatibility/mixed-versions.test.ts')
  expect(integration).toContain('test/shared/sdk/integrations/eko/record.test.ts')
})

test('each file that CI runs again on Node 24 is an integration test', () => {
  const listed = readFileSync(new URL('../../.ci/node-24-tests.txt', import.meta.url), 'utf8')
    .trim()
    .split('\n')
  expect(testFiles().integration).toEqual(expect.arrayContaining(listed))
})

test('a unit test that starts a server is told what to do', async () => {
  await expect(freePort()).rejects.toThrow('A unit test may not start a server')
})
