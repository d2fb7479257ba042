// An agent loop that resends its history with each model call. Plain JavaScript, so that any process can import it.
import { createHash } from 'node:crypto'
import { setImmediate as nextTurn } from 'node:timers/promises'

const [SYSTEM_BYTES, ANSWER_BYTES, RESULT_BYTES] = [20_000, 400, 2000]
const MODEL = 'gpt-4o-mini'
export const TOKENS_A_STEP = 100
export const QUESTION = 'Read every page.'

/** Words of random letters and digits, which compress badly. The same for the same seed. */
export function noise(seed, length) {
  const bytes = createHash('shake256', { outputLength: length }).update(seed).digest()
  return bytes.toString('base64').slice(0, length).replace(/[+/]/g, ' ')
}

/** The texts of a loop. Those of different seeds have nothing in common. */
export const loopTexts = (seed = '') => ({
  system: noise(`${seed} system`, SYSTEM_BYTES),
  answer: (step) => noise(`${seed} answer ${step}`, ANSWER_BYTES),
  result: (step) => noise(`${seed} result ${step}`, RESULT_BYTES),
})

export const distinctBytes = (steps) => SYSTEM_BYTES + steps * (ANSWER_BYTES + RESULT_BYTES)

const opening = (texts) => [
  { role: 'system', content: texts.system },
  { role: 'user', content: QUESTION },
]
const added = (answer, result) => [
  { role: 'assistant', content: answer },
  { role: 'tool', content: result },
]

/** What the model is sent in a step. The first is 0. */
export function promptAt(step, seed = '') {
  const texts = loopTexts(seed)
  const earlier = Array.from({ length: step }, (_, n) => added(texts.answer(n), texts.result(n)))
  return [...opening(texts), ...earlier.flat()]
}

const usageOf = (step) => ({ inputTokens: distinctBytes(step) / 4, outputTokens: TOKENS_A_STEP })

/**
 * Each step streams an answer and reads a page with a tool. `onCall` hears of each call that really runs.
 *
 * @example await tracer.agent('loop', (task) => longLoop(task, 300)).run(QUESTION, { taskId })
 */
export async function longLoop(task, steps, { seed = '', onCall = () => {} } = {}) {
  const texts = loopTexts(seed)
  const messages = opening(texts)
  for (let step = 0; step < steps; step++) {
    const answer = await task.model({ provider: 'openai', model: MODEL, messages }, async ({ delta, report }) => {
      await onCall('model', step)
      const text = texts.answer(step)
      const size = ANSWER_BYTES / TOKENS_A_STEP
      for (let at = 0; at < text.length; at += size) delta(text.slice(at, at + size))
      report({ usage: usageOf(step) })
      await nextTurn()
      return text
    })
    const result = await task.tool({ name: 'read_page', args: { page: step } }, async () => {
      await onCall('tool', step)
      return texts.result(step)
    })
    messages.push(...added(answer, result))
  }
  return `Read ${steps} pages.`
}

const attribute = ([key, value]) => ({
  key,
  value: typeof value === 'number' ? { intValue: value } : { stringValue: value },
})
const asParts = (messages) =>
  JSON.stringify(messages.map(({ role, content }) => ({ role, parts: [{ type: 'text', content }] })))

/** The same loop as OTLP/JSON requests: one for each step, then one for the root span. */
export function* longLoopOtlp(traceId, steps, { seed = '' } = {}) {
  const texts = loopTexts(seed)
  const messages = opening(texts)
  const began = Date.now() - 2 * steps - 2
  const idOf = (n) => (n + 1).toString(16).padStart(16, '0')
  const span = (n, name, attributes, ms = 1) => ({
    ...{ traceId, spanId: idOf(n), parentSpanId: n === 0 ? undefined : idOf(0), name, kind: 1 },
    ...{ startTimeUnixNano: `${began + n}000000`, endTimeUnixNano: `${began + n + ms}000000` },
    attributes: Object.entries(attributes).map(attribute),
  })
  const resource = { attributes: [attribute(['service.name', 'loop'])] }
  const request = (...spans) => JSON.stringify({ resourceSpans: [{ resource, scopeSpans: [{ spans }] }] })
  for (let step = 0; step < steps; step++) {
    const [answer, result] = added(texts.answer(step), texts.result(step))
    yield request(
      span(2 * step + 1, `chat ${MODEL}`, {
        'gen_ai.operation.name': 'chat',
        'gen_ai.request.model': MODEL,
        'gen_ai.usage.input_tokens': usageOf(step).inputTokens,
        'gen_ai.usage.output_tokens': TOKENS_A_STEP,
        'gen_ai.input.messages': asParts(messages),
        'gen_ai.output.messages': asParts([answer]),
      }),
      span(2 * step + 2, 'execute_tool read_page', {
        'gen_ai.operation.name': 'execute_tool',
        'gen_ai.tool.name': 'read_page',
        'gen_ai.tool.call.arguments': JSON.stringify({ page: step }),
        'gen_ai.tool.call.result': result.content,
      }),
    )
    messages.push(answer, result)
  }
  yield request(span(0, 'invoke_agent loop', { 'gen_ai.operation.name': 'invoke_agent' }, 2 * steps + 1))
}
