import { expect, test } from 'vitest'
import { abridgeSpan } from '../../../functions/gateway/abridge-span.js'
import { buildTrace } from '../../../shared/model/trace/build-trace.js'
import { chat, newTraceId, otlpRequest, span } from '../../shared/model/otlp/build-spans.js'
import { foldEvents, messagesOf, toEvents } from '../../shared/model/otlp/fold-spans.js'

const HISTORY = Array.from({ length: 10 }, (_, n) => ({
  role: n % 2 ? 'assistant' : 'user',
  content: `Said as number ${n}.`,
}))
const numbered = (prefix, infix = '') =>
  Object.fromEntries(
    HISTORY.flatMap((message, n) =>
      Object.entries(message).map(([key, value]) => [`${prefix}.${n}.${infix}${key}`, value]),
    ),
  )
const eventOf = (attributes) => toEvents(messagesOf(otlpRequest([span(newTraceId(), 1, { name: 'a', attributes })])))[0]

test.each([
  ['GenAI', chat(9, 1, { 'gen_ai.input.messages': JSON.stringify(HISTORY) })],
  ['OpenLLMetry', chat(9, 1, numbered('gen_ai.prompt'))],
  ['OpenInference', { 'openinference.span.kind': 'LLM', ...numbered('llm.input_messages', 'message.') }],
  [
    "a graph's state",
    { 'openinference.span.kind': 'CHAIN', 'input.value': JSON.stringify({ n: 1, messages: HISTORY }) },
  ],
])('an abridged span has its prompt only as messages, and folds the same: %s', (_, attributes) => {
  const event = eventOf(attributes)
  const abridged = abridgeSpan(event)
  expect(abridged.data.messages).toEqual(HISTORY)
  expect(JSON.stringify(abridged.data.attributes)).not.toContain('Said as')
  const [before, after] = [event, abridged].map((one) => foldEvents([one]))
  expect([after.session(0), buildTrace(after)]).toEqual([before.session(0), buildTrace(before)])
})

test("a short prompt and a tool's arguments stay as they are", () => {
  const short = eventOf(chat(9, 1, { 'gen_ai.input.messages': JSON.stringify(HISTORY.slice(0, 7)) }))
  const tool = eventOf({ 'tool.name': 'save', 'input.value': JSON.stringify(HISTORY) })
  for (const event of [short, tool]) expect(abridgeSpan(event)).toBe(event)
})
