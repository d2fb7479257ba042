import { expect, test } from 'vitest'
import { checkConfirmed, checkStored, checkTotals, checkViewer } from './checker.js'
import { messageAt } from './workload.js'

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
