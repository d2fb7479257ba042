import { Readable } from 'node:stream'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { findUnrestorable, revive } from '../../../shared/model/snapshot/tagged.js'
import { DeltaFilter } from '../../../shared/sdk/serialise/delta-filter.js'
import { Redactor } from '../../../shared/sdk/serialise/redactor.js'
import { serialise } from '../../../shared/sdk/serialise/serialise.js'

const shown = (value, rules?) => JSON.parse(serialise(value, new Redactor(rules)).json)
const exact = (value, rules?) => JSON.parse(serialise(value, new Redactor(rules)).exact)
const lostPaths = (value, rules?) => findUnrestorable(exact(value, rules), 'v').map(({ path }) => path)
/** Made up, and put together here so that no scanner takes this file for a leak. */
const BODY = 'a1B2c3D4'.repeat(5)

describe('serialise', () => {
  it('writes JSON values as JSON.stringify does', () => {
    const key = fc.oneof(fc.string(), fc.constantFrom('__proto__', '$tw', 'value', 'toJSON'))
    fc.assert(
      fc.property(
        fc.dictionary(key, fc.oneof(fc.unicodeJsonValue(), fc.dictionary(key, fc.string16bits()))),
        (value) => {
          expect(serialise(value, new Redactor()).json).toBe(JSON.stringify(value))
          expect(JSON.stringify(revive(exact(value)))).toBe(JSON.stringify(value))
        },
      ),
      { seed: 2, numRuns: 300 },
    )
  })

  it('restores what JSON cannot hold', () => {
    const value = {
      date: new Date(5),
      big: 10n,
      named: new Map([['a', new Set([1n])]]),
      keyed: new Map<unknown, string>([
        [2, 'x'],
        ['1', 'y'],
      ]),
      numbers: [Number.NaN, Number.NEGATIVE_INFINITY, undefined],
      buffer: Buffer.from('hi'),
      bytes: new Uint8Array([1, 2]),
      url: new URL('https://example.com/a'),
      pattern: /a\/b/gi,
    }
    expect(revive(exact(value))).toStrictEqual(value)
    expect(lostPaths(value)).toEqual([])
  })

  it('names what is lost, and reads no stream or iterator', () => {
    const iterator = [1, 2][Symbol.iterator]()
    const { proxy, revoke } = Proxy.revocable({}, {})
    revoke()
    const value = { fn() {}, promise: Promise.resolve(), stream: Readable.from(['a']), iterator, proxy, fine: 1 }
    expect(lostPaths(value)).toEqual(['v.fn', 'v.promise', 'v.stream', 'v.iterator', 'v.proxy'])
    expect([...iterator]).toEqual([1, 2])
  })

  it('keeps the data of a class instance and of an error with a cause', () => {
    class Order {
      id = 7
    }
    expect(findUnrestorable(exact(new Order()), 'v')).toMatchObject([{ minor: true }])
    expect(shown(new Order())).toEqual({ id: 7 })
    const error = Object.assign(new TypeError('outer', { cause: new Error('inner') }), { code: 'E1' })
    expect(shown(error)).toEqual({
      name: 'TypeError',
      message: 'outer',
      code: 'E1',
      cause: { name: 'Error', message: 'inner' },
    })
  })

  it('ends on values that are too deep or stand for an endless text', () => {
    let deep = {}
    for (let level = 0; level < 50_000; level++) deep = { deep }
    expect(JSON.stringify(shown(deep))).toContain('[Too deep]')
    let doubling: unknown[] = [Buffer.alloc(100_000)]
    for (let level = 0; level < 60; level++) doubling = [doubling, doubling]
    expect(shown(doubling)).toBe('[Too large]')
    expect(shown(new Array(2 ** 31))).toBe('[Too large]')
  })
})

describe('redaction', () => {
  it.each(
    'apiKey api_key x-api-key OPENAI_API_KEY Authorization proxy-authorization password dbPassword client_secret accessToken refresh_token secretAccessKey privateKey Cookie set-cookie GITHUB_TOKEN'.split(
      ' ',
    ),
  )('hides the value of %s', (key) => {
    const value = { a: [{ [key]: 'value' }], map: new Map([[key, 'value']]) }
    expect(shown(value)).toEqual({ a: [{ [key]: '[REDACTED]' }], map: { [key]: '[REDACTED]' } })
  })

  it('leaves fields that only sound like credentials', () => {
    const value = {
      token: 'Hello',
      tokens: ['a'],
      inputTokens: 5,
      max_tokens: 9,
      nextPageToken: 'abc',
      inputPricePerToken: 0.1,
      key: 'k',
      affinityKey: 'u1',
      author: 'x',
      secretary: 'y',
      hasPassword: true,
      password: null,
      fields: ['password', 'email'],
    }
    expect(shown(value)).toEqual(value)
  })

  it.each([
    [`use sk-proj-${BODY} now`, 'use [REDACTED] now'],
    [`line\\nsk-${BODY}`, 'line\\n[REDACTED]'],
    [`sk-${'abcdefgh'.repeat(4)}`, '[REDACTED]'],
    [`ghp_${BODY}`, '[REDACTED]'],
    [`AKIA${'A1'.repeat(8)}.`, '[REDACTED].'],
    [`eyJ${BODY}.eyJ${BODY}.${BODY}`, '[REDACTED]'],
    ['curl -H "Authorization: Bearer abc" x', 'curl -H "Authorization: Bearer [REDACTED]" x'],
    ['Authorization: Basic dXNlcjpwYXNz', 'Authorization: Basic [REDACTED]'],
    [`Bearer ${BODY}`, 'Bearer [REDACTED]'],
    ['postgres://app:p@ss@db:5432/x', 'postgres://app:[REDACTED]@db:5432/x'],
    ['https://x.example/?api_key=abc&q=1', 'https://x.example/?api_key=[REDACTED]&q=1'],
    ['{"user":"a","password":"x \\" y"}', '{"user":"a","password":"[REDACTED]"}'],
    [JSON.stringify('{"apiKey":"x"}'), JSON.stringify('{"apiKey":"[REDACTED]"}')],
    ["{ password: 'x y' }", "{ password: '[REDACTED]' }"],
    ['DB_PASSWORD=hunter\nPORT=1', 'DB_PASSWORD=[REDACTED]\nPORT=1'],
    [`https://x.example/mcp?token=${BODY}`, 'https://x.example/mcp?token=[REDACTED]'],
    ['password: hunter2', 'password: [REDACTED]'],
    [`a\n-----BEGIN RSA ${'PRIVATE'} KEY-----\n${BODY}\n-----END RSA PRIVATE KEY-----\nb`, 'a\n[REDACTED]\nb'],
  ])('hides a credential in text: %#', (text, expected) => {
    expect(shown(text)).toBe(expected)
    expect(shown(expected)).toBe(expected)
    // A long text is searched in another way, and one that is full of punctuation in a third.
    for (const around of [' word '.repeat(100), ' I-J_B a: b=c/d '.repeat(100)]) {
      expect(shown(around + text + around)).toBe(around + expected + around)
      expect(shown(text + around)).toBe(expected + around)
    }
  })

  it.each([
    'task-0123456789abcdef0123456789',
    'Read sk-learn-tutorial-for-beginners first.',
    'The Bearer of bad news',
    'Enter your password: then press OK',
    'function login(password: string)',
    'if (password==other) stop()',
    'http://localhost:8080/a@b',
    '{"token":"Hello","inputTokens":12}',
  ])('leaves ordinary text: %s', (text) => expect(shown(text)).toBe(text))

  it('hides headers in every form', () => {
    const hidden = { authorization: '[REDACTED]' }
    expect(shown([new Headers({ authorization: 'x' }), [['x-api-key', 'y']]])).toEqual([
      hidden,
      [['x-api-key', '[REDACTED]']],
    ])
  })

  it('ends on long texts that nearly match', () => {
    for (const unit of ['eyJ', 'sk-', '://a:', 'password="', 'Bearer ', 'secret: ', '-----BEGIN PRIVATE KEY-----']) {
      expect(shown(unit.repeat(100_000))).toEqual(expect.any(String))
    }
  })

  it("applies the user's rules, marks their work as lost, and fails closed", () => {
    const rules = ['Email', /\d{4}/y, (_, key) => (key === 'card' ? 'masked' : undefined)]
    const value = { email: 'a', note: 'pin 1234 or 5678', card: 1, other: 'b' }
    expect(shown(value, rules)).toEqual({
      email: '[REDACTED]',
      note: 'pin [REDACTED] or [REDACTED]',
      card: 'masked',
      other: 'b',
    })
    expect(lostPaths(value, rules)).toEqual(['v.email', 'v.note', 'v.card'])
    expect(shown({ a: 'x' }, [(value, key) => (key === 'a' ? value.no.such : undefined)])).toEqual({ a: '[REDACTED]' })
  })

  it('hides a key that is streamed in pieces, and passes other pieces as they come', () => {
    const text = `The key is sk-${BODY}, 😀 done`
    for (const size of [1, 2, 3, 7]) {
      const filter = new DeltaFilter(new Redactor())
      const pieces = text.match(new RegExp(`.{1,${size}}`, 'g')).map((piece) => filter.add(piece))
      expect(pieces[0]).toBe(text.slice(0, size))
      expect(pieces.every((piece) => piece.isWellFormed())).toBe(true)
      expect(pieces.join('') + filter.flush()).toMatch(/^The key is (sk?)?\[REDACTED\], 😀 done$/)
    }
  })
})
