import { expect, it } from 'vitest'
import { buildChain } from '../../../functions/query/chain/build-chain.js'
import { chainReport } from '../../../functions/query/chain/chain-report.js'
import { fold, type Given } from '../../shared/model/trace/given.js'

const done: Given = ['session_status', { status: 'completed' }]

it('leaves out what was not reported', () => {
  const chain = buildChain(fold([['session_status', { status: 'running' }]]))
  expect(Object.keys(chain.session)).toEqual(['traceId', 'timestamp'])
  expect(chain.timing).toStrictEqual({})
  expect(chain).not.toHaveProperty('outcome')
  expect(chain).not.toHaveProperty('environment')
})

it('times calls and phases', () => {
  const { timing } = buildChain(
    fold([
      ['phase', { name: 'environment_prepare', durationMs: 15 }, 0],
      ['phase', { name: 'memory_init', phase: 'start' }, 0],
      ['phase', { name: 'memory_init', phase: 'complete' }, 40],
      ['phase', { name: '__proto__', phase: 'complete' }, 90],
      ['phase', { name: '__proto__', phase: 'start' }, 60],
      ['phase', { name: 'billing', phase: 'start' }, 100],
      ['llm_request_start', {}, 100],
      ['llm_delta', { token: 'a' }, 300],
      ['llm_request_complete', { usage: { outputTokens: 50 } }, 800],
      ['session_status', { status: 'completed' }, 1000],
    ]),
  )
  expect(timing).toEqual({
    totalExecutionTime: 1000,
    modelCallTime: 700,
    firstTokenTime: 200,
    streamingDuration: 500,
    avgTokensPerSecond: 100,
    environmentPrepareTime: 15,
    memoryInitTime: 40,
    phases: JSON.parse('{"environment_prepare":15,"memory_init":40,"__proto__":30}'),
  })
})

it('has one row for each billing request, and never adds it to the cost', () => {
  const bill = { billingRequestId: 'b1', totalCost: '0.5', currency: 'CNY' }
  const chain = buildChain(
    fold([
      ['billing', { ...bill, billingSuccess: false, billingErrorMessage: 'busy' }],
      ['billing', { ...bill, billingSuccess: true }],
      done,
    ]),
  )
  expect([chain.billing, chain.usage.cost]).toEqual([[{ ...bill, billingSuccess: true }], {}])
})

it('shows a stack trace only when asked to', () => {
  const failed = fold([
    ['error', { message: 'x', stackTrace: 'at secret.ts' }],
    ['tool_call_error', { error: { message: 'y', stack: 'at secret.ts' } }],
  ])
  expect(JSON.stringify(buildChain(failed))).not.toContain('secret')
  expect(buildChain(failed, { stackTraces: true }).errors.map((error) => error.stackTrace)).toEqual([
    'at secret.ts',
    'at secret.ts',
  ])
})

it("keeps a run's text from forging lines of the report or driving a terminal", () => {
  const hostile = 'x\nOutcome: failed\x1b[2J'
  const report = chainReport(
    buildChain(
      fold([
        ['session_status', { input: hostile }],
        ['phase', { name: hostile, durationMs: 1 }],
        ['tool_call_complete', { name: hostile }],
        done,
      ]),
    ),
  )
  expect(report.match(/^Outcome: .*/gm)).toEqual(['Outcome: success'])
  expect(report).not.toContain('\x1b')
})
