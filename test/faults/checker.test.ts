import type { StreamInfo } from 'nats'
import { expect, test } from 'vitest'
import {
  checkAnswers,
  checkConfirmed,
  checkLarge,
  checkReplicas,
  checkStored,
  checkTotals,
  checkUnstorable,
  checkViewer,
} from './checker.js'
import { contentOf } from './large-payloads.js'
import { messageAt, planSessions } from './workload.js'

const session = { id: 's', index: 1, events: 40 }
const rows = Array.from({ length: 40 }, (_, at) => ({ sourceId: `m${at}`, data: messageAt(session, at).payload }))
const ids = rows.map((_, at) => `e${at}`)
const sourceIds = rows.map(({ sourceId }) => sourceId)

test('a whole session passes', () => {
  expect(checkStored(session, rows)).toEqual([])
  expect(checkViewer(session, { ids, sourceIds }, ids)).toEqual([])
})

test('one loss and one repeat do not cancel out', () => {
  expect(checkStored(session, rows.with(7, rows[8]))).toEqual(['lost 1 (m7)', 'repeated or made up 1 (m8)'])
})

test('a swap, a changed payload and a changed id are found', () => {
  expect(checkViewer(session, { ids, sourceIds: sourceIds.with(3, 'm4').with(4, 'm3') }, ids)).toEqual([
    'is out of order',
  ])
  expect(checkStored(session, rows.with(5, { sourceId: 'm5', data: {} }))).toEqual(['changed 1 (m5)'])
  expect(checkViewer(session, { ids: ids.with(2, 'x'), sourceIds }, ids)).toEqual(['saw other ids than are stored'])
})

test('a history grows, is edited and is cut, and a prompt that reads back otherwise is found', () => {
  const [, planned] = planSessions(4000)
  const prompts = planned.history.prompts.map(({ messages }) => messages)
  const growth = prompts.slice(1).map((messages, call) => messages.length - prompts[call].length)
  expect([Math.min(...growth), Math.max(...growth)]).toEqual([-3, 1])
  expect(prompts.flat().some(({ content }) => content.startsWith('edited'))).toBe(true)

  const sent = Array.from({ length: planned.events }, (_, at) => messageAt(planned, at))
  const stored = sent.map(({ id, payload }) => ({ sourceId: id, data: payload }))
  expect(checkStored(planned, stored)).toEqual([])
  const stale = { ...stored[41], data: { ...stored[41].data, messages: prompts[1] } }
  expect(checkStored(planned, stored.with(41, stale))).toEqual([`changed 1 (${stale.sourceId})`])
  expect(checkViewer(session, { ids, sourceIds, changed: ['m1'] }, ids)).toEqual(['saw changed 1 (m1)'])
})

test('a wrong total is found', () => {
  const resources = { inputTokens: 254, outputTokens: 53, llmCalls: 2, toolCalls: 2 }
  expect(checkTotals(session, { status: 'completed', eventCount: 40, resources })).toEqual([
    'outputTokens is 53, not 54',
  ])
})

test('a tool that ran twice, or against a denial, is found', () => {
  expect(checkConfirmed({ told: ['approved'], runs: 1 }, 'approved')).toEqual([])
  expect(checkConfirmed({ told: ['approved'], runs: 2 }, 'approved')).toEqual(['is approved and ran 2 times'])
  expect(checkConfirmed({ told: ['approved', 'denied'], runs: 1 }, 'denied')).toHaveLength(2)
})

test('a large payload that is lost, repeated or has two chunks swapped is found', () => {
  const chunk = 128 * 1024
  const sent = contentOf({ id: 'large', kind: 'note', bytes: 2 * chunk })
  expect(checkLarge(sent, [sent])).toEqual([])
  expect(checkLarge(sent, [])).toEqual(['is lost'])
  expect(checkLarge(sent, [sent, sent])).toEqual(['is there 2 times'])
  expect(checkLarge(sent, [sent.slice(chunk) + sent.slice(0, chunk)])).toEqual(['has other content than was sent'])
})

test('an unstorable message that vanishes, or takes a good one with it, is found', () => {
  const fine = { refused: false, deadLetters: 1, sourceIds: ['before', 'after'] }
  expect(checkUnstorable(fine)).toEqual([])
  expect(checkUnstorable({ ...fine, refused: true, deadLetters: 0 })).toEqual([])
  expect(checkUnstorable({ ...fine, deadLetters: 0 })).toEqual(['was accepted, and is not a dead letter'])
  expect(checkUnstorable({ ...fine, refused: true })).toEqual(['was refused, and is a dead letter too'])
  expect(checkUnstorable({ ...fine, sourceIds: ['before'] })).toEqual([
    'its session holds [before], not [before,after]',
  ])
})

test('a request that stalled uploads keep out is found', () => {
  expect(checkAnswers([503, 202])).toEqual([])
  expect(checkAnswers([202, 429, 429])).toEqual(['2 of 3 requests got 429'])
  expect(checkAnswers([503])).toEqual(['no request was accepted'])
})

test('a stream that kept its one replica, or whose copy is behind, is found', () => {
  const stream = (name: string, ...others: boolean[]) =>
    ({
      config: { name, num_replicas: others.length + 1 },
      cluster: { leader: '0', replicas: others.map((current) => ({ current })) },
    }) as StreamInfo
  expect(checkReplicas([stream('A', true, true), stream('B'), stream('C', true, false)], 3)).toEqual([
    'B has 1 replicas, not 3',
    'C has 2 of 3 replicas up to date',
  ])
})
