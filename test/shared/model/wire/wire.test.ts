import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { chatCompletions } from '../../../../shared/model/wire/chat-completions.js'
import { StreamReader, writeStream } from '../../../../shared/model/wire/event-stream.js'
import { messages } from '../../../../shared/model/wire/messages.js'
import { providerAt } from '../../../../shared/model/wire/model-apis.js'
import { responses } from '../../../../shared/model/wire/responses.js'
import * as chatWire from '../../../frameworks/provider/chat.js'
import * as messagesWire from '../../../frameworks/provider/messages.js'
import * as responsesWire from '../../../frameworks/provider/responses.js'

const RUNS = { seed: 16, numRuns: 50 }
const REQUEST = { model: 'm', stream_options: { include_usage: true } }

function read(api, text, size = Number.POSITIVE_INFINITY) {
  const bytes = new TextEncoder().encode(text)
  const reader = new StreamReader(api)
  const deltas = []
  for (let at = 0; at < bytes.length; at += size) deltas.push(...reader.add(bytes.subarray(at, at + size)))
  deltas.push(...reader.close())
  const said = (kind) => deltas.map((delta) => (delta.kind === kind ? delta.text : '')).join('')
  return { ended: reader.ended, body: reader.answer.body(), text: said('text'), thinking: said('thinking') }
}

describe.each([
  ['chat', chatCompletions, chatWire.chat],
  ['responses', responses, responsesWire.responses],
  ['messages', messages, messagesWire.messages],
])('%s', (_, api, wire) => {
  it('reads a stream however it is split, and writes one that reads the same', () => {
    const words = fc.fullUnicodeString({ minLength: 1, maxLength: 60 })
    const toolCalls = fc.array(fc.record({ name: fc.constantFrom('a', 'b'), args: fc.record({ value: words }) }))
    const answers = fc.record({ text: words, thinking: words, toolCalls })
    const property = fc.property(answers, fc.integer({ min: 1, max: 99 }), fc.boolean(), (answer, size, crlf) => {
      const { whole, frames, end } = wire.answer(REQUEST, answer, { inputTokens: 9, outputTokens: 3 })
      const sent = [...frames, ...end].join('')
      const first = read(api, crlf ? `\uFEFF${sent.replaceAll('\n', '\r\n').slice(0, -4)}` : sent, size)
      expect(first).toMatchObject({ ended: true, text: answer.text, thinking: answer.thinking })
      const { output: _output, ...expected } = api.readAnswer(whole)
      expect(api.readAnswer(first.body)).toMatchObject(JSON.parse(JSON.stringify(expected)))
      expect(read(api, writeStream(api, first.body))).toEqual(first)
    })
    fc.assert(property, RUNS)
  })

  it('takes any JSON in the place of what it expects', () => {
    const names = 'choices delta index item response output content content_block message messages input tools usage'
    const type = fc.constantFrom('message_start', 'content_block_start', 'content_block_delta', 'message', 'reasoning')
    const { object } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.jsonValue({ maxDepth: 1 }),
        tie('object'),
        fc.array(tie('value'), { maxLength: 2 }),
      ),
      object: fc
        .tuple(type, fc.dictionary(fc.constantFrom(...names.split(' ')), tie('value'), { maxKeys: 3 }))
        .map(([type, fields]) => ({ type, ...fields })),
    }))
    const property = fc.property(fc.array(object), (events) => {
      const { body } = read(api, events.map((event) => `data: ${JSON.stringify(event)}\n\n`).join(''))
      for (const given of [body, ...events]) {
        expect(api.readAnswer(given).text).toBeTypeOf('string')
        expect(writeStream(api, given)).toMatch(/\n\n$/)
        expect(api.hostedTools(given)).toBeInstanceOf(Array)
      }
    })
    fc.assert(property, RUNS)
  })
})

it('joins the pieces of parallel tool calls in a chat completion', () => {
  const pieces = [
    { index: 0, id: 'x', type: 'function', function: { name: 'a', arguments: '{"n"' } },
    { index: 1, id: 'y', type: 'function', function: { name: 'b', arguments: '' } },
    { index: 0, id: '', type: '', function: { name: null, arguments: ':1}' } },
    { index: 1, id: 'y', function: { name: 'b', arguments: '{}' } },
  ]
  const answer = chatCompletions.assemble()
  for (const piece of pieces) answer.add({ choices: [{ index: 0, delta: { role: 'assistant', tool_calls: [piece] } }] })
  expect(chatCompletions.readAnswer(answer.body()).output).toEqual({
    role: 'assistant',
    tool_calls: [
      { index: 0, id: 'x', type: 'function', function: { name: 'a', arguments: '{"n":1}' } },
      { index: 1, id: 'y', type: 'function', function: { name: 'b', arguments: '{}' } },
    ],
  })
})

it.each([
  ['https://api.groq.com', 'groq'],
  ['https://team.openai.azure.com', 'azure'],
  ['https://api.x.ai', 'xai'],
  ['http://localhost:11434', 'ollama'],
  ['https://x.example.com', 'openai'],
])('takes %s for %s', (url, provider) => expect(providerAt(new URL(url), chatCompletions)).toBe(provider))
