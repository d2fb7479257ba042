import { afterAll, beforeAll, expect, test } from 'vitest'
import { createClient } from '../../shared/client/index.js'
import { findOnPath, spawnProgram, spawnScript, startStack } from '../support/index.js'

let stack
beforeAll(async () => {
  stack = await startStack()
})
afterAll(() => stack.stop())

test.skipIf(!findOnPath('curl'))(
  'the client example follows the run that the curl example sends (needs curl)',
  async () => {
    const env = { TRACEWIRE_URL: stack.url }
    const following = spawnScript('examples/client/follow-run.ts', [], { env })
    const sent = await spawnProgram('sh', ['examples/http/send-events.sh'], { env }).exited
    expect(JSON.parse(sent.stdout)).toEqual({ accepted: 6, rejected: [] })
    const { code, stdout } = await following.exited
    expect(code).toBe(0)
    expect(stdout).toMatch(/^session_status\nagent_start\n(.*\n){4}completed, tool calls: 1\n$/)
  },
)

test('the NATS example makes a session', async () => {
  const { code } = await spawnScript('examples/http/send-over-nats.ts', [], { env: { NATS_URL: stack.natsUrl } }).exited
  expect(code).toBe(0)
  const job = await createClient({ url: stack.url }).getJob('invoice 7/2026')
  expect(job).toMatchObject({ goal: 'Check invoice 7', status: 'completed' })
})
