const SYLLABLES = 'ka lo mi ne ru sha te vo wi zan pre con ing ter al en ous de st'.split(' ')

/** Text with a vocabulary of thousands of words, the same for the same seed. */
export function prose(seed, length) {
  let state = (seed * 2_654_435_761 + 1) % 2_147_483_647
  let text = ''
  while (text.length < length) {
    state = (state * 48_271) % 2_147_483_647
    text += SYLLABLES[state % SYLLABLES.length] + (state % 3 === 0 ? ' ' : '')
  }
  return text.slice(0, length)
}

const TEXTS = Array.from({ length: 4999 }, (_, seed) => prose(seed, 250))

/**
 * The n-th message of a task, of about 400 bytes. Of every ten, eight are a model call
 * (its start, six deltas, its end with usage) and two are a tool call.
 */
export function step(task, n) {
  const text = TEXTS[(task * 131 + n) % TEXTS.length]
  const [agentId, callId, at] = ['worker', `call-${Math.floor(n / 10)}`, n % 10]
  const usage = { inputTokens: 900 + at, outputTokens: 60 }
  if (at === 0) return ['llm', { agentId, callId, phase: 'start', model: 'gpt-4o', messages: text }]
  if (at < 7) return ['llm', { agentId, callId, phase: 'delta', token: text }]
  if (at === 7) return ['llm', { agentId, callId, phase: 'complete', usage, output: text.slice(40) }]
  if (at === 8) return ['tool', { agentId, callId, phase: 'start', name: 'search', args: { text } }]
  return ['tool', { agentId, callId, phase: 'complete', name: 'search', result: text }]
}

/** Messages `from` up to `to` of a task, as a producer sends them. */
export function messages(taskId, task, from, to) {
  return Array.from({ length: to - from }, (_, at) => {
    const [type, payload] = step(task, from + at)
    return { taskId, id: `producer-${from + at}`, ts: Date.now(), type, payload }
  })
}
