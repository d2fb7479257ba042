import { expect, test } from 'vitest'
import { continueReplay } from '../../../functions/console/web/replay/continue-replay.js'
import type { Chain } from '../../../shared/model/trace/chain-schema.js'
import type { Replay } from '../../../shared/protocol/routes/replay.js'

const stopped = {
  nodeId: 'main',
  cascade: true,
  stoppedAt: { id: 'new', kind: 'tool', name: 'mail', nodeId: 'main' },
} as Replay
const chainOf = (...toolCalls) =>
  ({
    modelCalls: [{ nodeId: 'main', spanId: 'last-model' }],
    toolCalls: toolCalls.map((call) => ({ nodeId: 'main', ...call })),
  }) as Chain

test('an edited result that a stopped replay had not reached is sent again, though an earlier call gave the same', () => {
  const edit = (id, index) => ({
    id,
    name: 'poll',
    text: 'ok',
    format: 'text' as const,
    place: { nodeId: 'main', index },
  })
  const asked = {
    draft: { results: [edit('used', 0), edit('later', 2)] },
    request: { toolResults: { used: 'ok', later: 'ok' }, fresh: true },
  }
  const chain = chainOf({ toolName: 'poll', response: 'ok', replayed: true })
  const { request } = continueReplay(stopped, chain, { id: 'new', result: null }, asked)
  expect(request).toEqual({ toolResults: { later: 'ok', new: null } })
})

test('going on does not repeat a side effect that the stopped replay ran again', () => {
  const replay = { ...stopped, rerunTools: ['charge', 'price', 'ship'], allowTools: ['charge', 'ship'] }
  const { request } = continueReplay(replay, chainOf({ toolName: 'charge' }, { toolName: 'price' }), { allow: 'mail' })
  expect(request).toEqual({
    from: 'last-model',
    cascade: true,
    rerunTools: ['price', 'ship'],
    allowTools: ['charge', 'ship', 'mail'],
  })
})
