import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { findImage } from '../../../functions/console/web/content/find-image.js'
import { readTurns } from '../../../functions/console/web/content/read-messages.js'
import { formatCost, formatDuration } from '../../../functions/console/web/format/quantities.js'
import { formatTime } from '../../../functions/console/web/format/times.js'
import { placeOf } from '../../../functions/console/web/navigation/paths.js'
import { markChanges } from '../../../functions/console/web/replay/mark-changes.js'
import { readEdits } from '../../../functions/console/web/replay/read-edits.js'
import { graphNodes } from '../../../functions/console/web/run/graph-nodes.js'
import { RunFeed } from '../../../functions/console/web/run/run-feed.js'
import { unwrapJson } from '../../../shared/model/trace/new-messages.js'

const SEEDED = { seed: 4, numRuns: 200 }

/** A feed of `[milliseconds, type, data]` events. */
function feedOf(events) {
  const feed = new RunFeed('run')
  for (const [index, [ms, type, data]] of events.entries()) {
    const id = String(index).padStart(4, '0')
    feed.add({ id, sourceId: id, sessionId: 'run', timestamp: new Date(1e12 + ms).toISOString(), type, data })
  }
  return feed
}

describe('messages', () => {
  const call = { kind: 'call', name: 'add', value: { a: 1 } }
  test.each([
    [
      'OpenAI',
      [{ role: 'assistant', content: 'Hi', tool_calls: [{ function: { name: 'add', arguments: { a: 1 } } }] }],
    ],
    [
      'Anthropic',
      {
        role: 'assistant',
        content: [
          { type: 'text', text: 'Hi' },
          { type: 'tool_use', name: 'add', input: { a: 1 } },
        ],
      },
    ],
    [
      'Gemini',
      { contents: [{ role: 'assistant', parts: [{ text: 'Hi' }, { functionCall: { name: 'add', args: { a: 1 } } }] }] },
    ],
    [
      'the AI SDK',
      [
        { type: 'text', text: 'Hi' },
        { type: 'tool-call', toolName: 'add', input: { a: 1 } },
      ],
    ],
    [
      'OTel',
      JSON.stringify([
        {
          role: 'assistant',
          parts: [
            { type: 'text', content: 'Hi' },
            { type: 'tool_call', name: 'add', arguments: { a: 1 } },
          ],
        },
      ]),
    ],
  ])('are read as %s spells them', (_, value) => {
    expect(readTurns(value, 'assistant')).toEqual([{ role: 'assistant', parts: [{ kind: 'text', text: 'Hi' }, call] }])
  })

  test('a structured reply keeps all of its fields', () => {
    const value = { text: 'Hi', score: 3 }
    expect(readTurns(value, 'assistant')[0].parts).toEqual([{ kind: 'data', value }])
  })

  test('JSON in text is unwrapped unless that would round a number', () => {
    expect(unwrapJson('{"id": 12}')).toEqual({ id: 12 })
    expect(unwrapJson('{"id": 12345678901234567891}')).toBe('{"id": 12345678901234567891}')
  })

  test('only bytes become an image source', () => {
    expect(findImage({ type: 'image', source: { media_type: 'image/gif', data: 'R0lG' } })).toEqual({
      inline: 'data:image/gif;base64,R0lG',
    })
    expect(findImage({ type: 'image', image: 'https://example.com/a.png' })).toEqual({
      remote: 'https://example.com/a.png',
    })
    expect(findImage({ type: 'image', image: '//example.com/a.png' })).toBeUndefined()
  })
})

test('figures round to a readable unit, and a tiny cost is never free', () => {
  expect([0.25, 999.7, 59_990, 3_599_900].map(formatDuration)).toEqual(['0.3 ms', '1.00 s', '1m 0s', '1h 0m'])
  expect(formatCost({ USD: '0.00000012', CNY: '1234.5' })).toBe('$0.00000012 + 1,234.50 CNY')
})

test('a time leaves out what it shares with today', () => {
  const today = new Date().setHours(0, 5, 9)
  const other = new Date(today)
  other.setMonth(other.getMonth() === 2 ? 3 : 2, 4)
  const times = [today, other.getTime(), new Date(2001, 11, 24, 23, 0, 1).toJSON(), 'soon'].map(formatTime)
  expect(times).toEqual([
    '00:05:09',
    expect.stringMatching(/^(Mar|Apr) 4, 00:05:09$/),
    'Dec 24, 2001, 23:00:01',
    'soon',
  ])
})

test("any id comes back from its run's path", () => {
  const comesBack = (id) => {
    expect(placeOf(`/runs/${encodeURIComponent(id)}`)).toEqual({ view: 'run', id })
  }
  comesBack('a/b%2F%25 中文')
  fc.assert(fc.property(fc.fullUnicodeString({ minLength: 1 }), comesBack), SEEDED)
})

test('marked changes spell both texts, and what is unmarked is shared', () => {
  const text = fc.array(fc.constantFrom('a', 'b', '词', ' ', '\n'), { maxLength: 40 }).map((parts) => parts.join(''))
  const spell = (pieces) => pieces.map((piece) => piece.text).join('')
  fc.assert(
    fc.property(text, text, (a, b) => {
      const sides = markChanges(a, b)
      expect(sides.map(spell)).toEqual([a, b])
      const [left, right] = sides.map((pieces) => spell(pieces.filter((piece) => !piece.changed)))
      expect(left).toBe(right)
    }),
    SEEDED,
  )
})

test('a replay is asked only for what was edited', () => {
  const recorded = { variables: { key: '[redacted]', count: 1 }, systemPrompt: 'Be kind.' }
  const draft = { allowTools: [], cascade: false, fresh: false, systemPrompt: 'Be kind.', model: ' ' }
  const { edits } = readEdits({ ...draft, variables: '{ "key": "[redacted]", "count": 2 }' }, recorded)
  expect(edits).toEqual({ variables: { count: 2 } })
  expect(readEdits({ ...draft, variables: '[]' }, recorded).problems.variables).toBe('This must be a JSON object.')
})

test('a feed gives the text that had streamed at any earlier event, in any order of asking', () => {
  const deltas = ['a', 'b', 'c'].map((token, at) => [at + 1, 'llm_delta', { agentId: 'x', token }])
  const feed = feedOf([[0, 'llm_request_start', { agentId: 'x' }], ...deltas])
  feed.add(feed.events[2])
  const textAt = (count) => feed.pictureAt(count).rows[1].span.content.text
  expect([4, 2, 3, 2, 4].map(textAt)).toEqual(['abc', 'a', 'ab', 'a', 'abc'])
})

test('without a plan, only steps that overlap in time are drawn in parallel', () => {
  const node = (node_id, start, end, parent_span_id?) => [
    [start, 'node_started', { node_id, parent_span_id }],
    [end, 'node_finished', { node_id }],
  ]
  const events = [node('a', 0, 4), node('inner', 1, 3, 'a'), node('b', 5, 8), node('c', 6, 9), node('d', 9, 10)].flat()
  const boxes = graphNodes(undefined, feedOf(events).pictureAt(events.length).rows)
  expect(Object.fromEntries(boxes.map(({ id, after }) => [id, after]))).toEqual({
    a: [],
    inner: ['a'],
    b: ['inner'],
    c: ['inner'],
    d: ['b', 'c'],
  })
})
