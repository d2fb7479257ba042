const PRICING = { currency: 'USD', inputPricePerToken: '0.000002', outputPricePerToken: '0.00001' }

/** Messages of one run, from `[type, payload]` pairs, 10 ms apart. */
export function messagesOf(taskId, pairs, start = Date.now() - 60_000) {
  return pairs.map(([type, payload], index) => ({ taskId, type, payload, ts: start + index * 10 }))
}

/** One node with a model call that costs 0.003 USD, a tool that answers and, with `error`, a tool that fails. */
export function smallRun(taskId, { model = 'small', error = undefined, start = undefined, ...session } = {}) {
  const agentId = 'worker'
  const usage = { inputTokens: 1000, outputTokens: 100 }
  const failing = [
    ['tool', { agentId, name: 'charge', phase: 'start', args: { amount: 4 } }],
    ['tool', { agentId, name: 'charge', phase: 'error', error }],
  ]
  const pairs = [
    ['session', { status: 'running', input: `Task of ${taskId}`, ...session }],
    ['agent', { agentId, status: 'start' }],
    ['llm', { agentId, phase: 'start', model, messages: [{ role: 'user', content: 'Look it up' }] }],
    ['llm', { agentId, phase: 'complete', output: 'Looking', usage, pricing: PRICING }],
    ['tool', { agentId, name: 'lookup', phase: 'start', args: { order: 7 } }],
    ['tool', { agentId, name: 'lookup', phase: 'complete', result: { parcel: { city: 'Hangzhou' } } }],
    ...(error ? failing : []),
    ['agent', { agentId, status: 'complete', result: 'Found' }],
    ['session', { status: error ? 'error' : 'completed', error }],
  ]
  return messagesOf(taskId, pairs, start)
}

/** A run of exactly `steps` steps, a multiple of ten, below its root: nodes with nine tool calls each. */
export function longRun(taskId, steps) {
  const pairs = [['session', { status: 'running', input: `A run of ${steps} steps` }]]
  for (let node = 0; node < steps / 10; node++) {
    const agentId = `node-${node}`
    pairs.push(['agent', { agentId, status: 'start' }])
    for (let call = 1; call <= 9; call++) {
      const name = `tool-${node}-${call}`
      pairs.push(['tool', { agentId, name, phase: 'start', args: { query: `question ${call}` } }])
      pairs.push(['tool', { agentId, name, phase: 'complete', result: { answer: `answer ${node} ${call}` } }])
    }
    pairs.push(['agent', { agentId, status: 'complete', result: 'done' }])
  }
  return messagesOf(taskId, [...pairs, ['session', { status: 'completed' }]], Date.now() - 30 * steps)
}
