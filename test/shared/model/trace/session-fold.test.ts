import { describe, expect, it } from 'vitest'
import { buildChain } from '../../../../functions/query/chain/build-chain.js'
import { sessionOverview } from '../../../../shared/model/trace/overview.js'
import { fold, type Given, T0 } from './given.js'

const status = (value: string): Given => ['session_status', { status: value }]
const ask = (id: string): Given => ['confirmation_requested', { confirmationId: id }]
const decide = (id: string): Given => ['confirmation_decided', { confirmationId: id }]

describe('status', () => {
  it.each<[string, Given[], string, string]>([
    ['a final status stands', [status('aborted'), status('completed'), status('paused')], 'aborted', 'cancelled'],
    ['running reopens', [status('error'), status('running')], 'running', 'running'],
    [
      'late work does not reopen',
      [['job_completed'], ['node_started', { node_id: 'n' }], ['job_created']],
      'completed',
      'completed',
    ],
    ['a job waits to begin', [['job_created']], 'planning', 'pending'],
    ['a job begins', [['job_created'], ['node_started', { node_id: 'n' }]], 'running', 'running'],
    ['a job fails', [['job_failed', { error: 'no' }]], 'error', 'failed'],
    ['one of two confirmations is decided', [ask('a'), ask('b'), decide('a'), status('running')], 'paused', 'waiting'],
    ['a decision resumes', [ask('a'), status('paused'), decide('a')], 'running', 'running'],
    ['a decision overtakes its request', [decide('a'), ask('a')], 'running', 'running'],
    ['a turn ends by asking', [['processing_started'], ask('a'), ['completed']], 'paused', 'waiting'],
    ['an error ends a turn', [['processing_started'], ['error', { recoverable: false }]], 'error', 'failed'],
    ['an error does not end other runs', [status('running'), ['error', { recoverable: false }]], 'running', 'running'],
  ])('%s', (_name, given, sessionStatus, jobStatus) => {
    const folded = fold(given)
    expect([folded.session().status, sessionOverview(folded).status]).toEqual([sessionStatus, jobStatus])
    expect(folded.session().endTime !== undefined).toBe(folded.isFinal)
  })

  it('is stale after ten silent minutes, unless finished', () => {
    expect(fold([status('running')]).session(T0 + 599_999).stale).toBeUndefined()
    expect(fold([status('running')]).session(T0 + 600_000).stale).toBe(true)
    expect(fold([status('completed')]).session(T0 + 600_000).stale).toBeUndefined()
  })
})

it('keeps what an aborted run used, closes its spans, and leaves unknown usage unknown', () => {
  const folded = fold([
    ['agent_start', { agentId: 'a' }],
    ['llm_request_start', { agentId: 'a' }],
    ['llm_request_complete', { agentId: 'a', usage: { inputTokens: 100, outputTokens: 20 } }],
    ['llm_request_start', { agentId: 'a' }],
    status('aborted'),
    status('completed'),
  ])
  const chain = buildChain(folded)
  expect(folded.session()).toMatchObject({
    status: 'aborted',
    resources: { inputTokens: 100, outputTokens: 20, llmCalls: 2, durationMs: 40 },
  })
  expect(chain.modelCalls[1]).toMatchObject({ status: 'aborted', success: false, executionTime: 10 })
  expect(chain.modelCalls[1]).not.toHaveProperty('inputTokens')
  expect(folded.state.spans.running.size).toBe(0)
})

it('does not count the calls that an abort cuts off as errors', () => {
  const cut = { agentId: 'a', error: { name: 'AbortError', message: 'Aborted' } }
  const chain = buildChain(
    fold([
      ['llm_request_start', { agentId: 'a' }],
      status('aborted'),
      ['llm_request_error', cut],
      ['agent_error', cut],
    ]),
  )
  expect(chain).toMatchObject({ modelCalls: [{ status: 'aborted' }], errors: [] })
})

it('merges what session messages say, and lists the snapshots that a replay can start from', () => {
  const session = fold([
    [
      'session_status',
      { status: 'running', userId: 7, replayOf: 'first', metadata: JSON.parse('{"a":1,"__proto__":2}') },
    ],
    ['snapshot_taken', { nodeIds: ['n'], contextRef: 'before' }],
    ['snapshot_taken', { nodeIds: [], afterNodeId: 'n', contextRef: 'after' }],
    ['session_status', { status: 'completed', metadata: { b: 3 } }],
  ]).session()
  expect(session).toMatchObject({
    userId: '7',
    replayOf: 'first',
    eventCount: 4,
    snapshots: [{ nodeIds: ['n'], contextRef: 'before' }],
  })
  expect(JSON.stringify(session.metadata)).toBe('{"a":1,"__proto__":2,"b":3}')
})

it('counts a failure once, however many events tell of it', () => {
  const attempt: Given[] = [
    ['tool_call_start', { name: 't' }],
    ['tool_call_error', { name: 't', error: 'timeout' }],
  ]
  const chain = buildChain(
    fold([
      ...attempt,
      ['error', { message: 'timeout', code: 'T', retryCount: 1 }],
      ...attempt,
      ['agent_error', { agentId: 'a', error: { message: 'timeout' } }],
      ['session_status', { status: 'error', error: 'timeout' }],
    ]),
  )
  expect(chain.errors).toMatchObject([
    { errorCode: 'T', retryCount: 1, errorPhase: 'TOOL_EXECUTION' },
    { errorMessage: 'timeout' },
  ])
  expect(chain.usage.errors).toBe(2)
})

it('holds no content unless asked to', () => {
  const large = 'x'.repeat(1_000_000)
  const { state: run } = fold(
    [
      ['session_status', { status: 'running', input: large, output: large }],
      ['llm_request_start', { messages: [large] }],
      ['llm_delta', { token: large }],
      ['tool_call_error', { args: large, error: { message: large } }],
      ['node_finished', { node_id: 'n', payload_results: large }],
    ],
    undefined,
    false,
  )
  expect(JSON.stringify([run.spans.index.all, run.profile, run.failures.all, run.step]).length).toBeLessThan(30_000)
})
