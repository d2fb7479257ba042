import assert from 'node:assert/strict'
import { test } from 'node:test'
import { replayRecording } from 'tracewire/testing'
import { agent } from './agent.js'

const recording = new URL('refund.jsonl', import.meta.url)

test('the loop makes the recorded calls', async () => {
  const { output, calls } = await replayRecording(recording, agent)
  assert.equal(output, 'We have refunded 13.')
  assert.deepEqual(calls.injected, { model: 6, tool: 5 })
})

test('a refund includes the shipping', async () => {
  const { output } = await replayRecording(recording, agent, { rerunTools: ['total'] })
  assert.equal(output, 'We have refunded 13.')
})
