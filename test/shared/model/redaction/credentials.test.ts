import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { AttributeRules } from '../../../../shared/model/redaction/attribute-rules.js'
import { hideCredentials } from '../../../../shared/model/redaction/credentials.js'
import { isLeft, MADE_UP } from './made-up-secrets.js'

const inJson = (text) => JSON.stringify([{ role: 'user', content: text }, { role: 'assistant' }])

describe('text that only mentions a credential', () => {
  it.each([
    'client = Client(api_key=os.environ["SHOP_KEY"])',
    'db = connect(user=user, password=password)',
    'db = connect(\n    user=name,\n    password=given\n)',
    'def login(name, password=None, api_key: str = ""):',
    'def sign(private_key: "RSAPrivateKey"):',
    'if password == "":',
    'prompt = input("Password: ")',
    "prompt = input('Password: ') or fail('no')",
    'label = "Password: " + hint + "!"',
    `api_key: "$${'{SHOP_KEY}'}"`,
    'API_KEY=$SHOP_KEY\nDB_PASSWORD=$(cat pass.txt)\nSECRET=<your secret>',
    'OPENAI_API_KEY=your-openai-key',
    'OPENAI_API_KEY = os.getenv("OPENAI_API_KEY")',
    'h = f"Authorization: Bearer {key}"',
    'Send Authorization: Bearer YOUR_API_KEY with each request.',
    'password: creds?.password',
    'const { password: password2, privateKey: Uint8Array } = user1',
    'this.password=e;t.apiKey=n.apiKey||r',
    'secret = base64.b64decode(raw)',
    'MAX_TOKENS=100',
    '<div class="sk-fading-circle-wrapper sk-circle12-bounce-delay">',
    'input[type=password]:focus, .password:hover, .secret::after { color: #123 }',
    '{"password": "Password", "forgotPassword": "Forgot your password?", "newPassword": "Mot de passe"}',
    'postgres://user:password@localhost/db',
    'The form only shows Password:',
    'Reset the password: open Settings. The secret: practice.',
    `if (pem.startsWith('-----BEGIN ${'PRIVATE'} KEY-----')) return parse(pem)`,
    'Use pplx-70b-online or xai-grok-4-0709-fast-reasoning.',
  ])('stays unchanged, also in JSON: %s', (text) => {
    for (const each of [text, inJson(text), inJson(inJson(text))]) expect(hideCredentials(each)).toBe(each)
  })
})

describe('a secret', () => {
  it.each(['provider keys', 'private keys'])('is always hidden: %s', (kind) => {
    const samples = fc.sample(MADE_UP[kind], { seed: 2, numRuns: 1000 })
    expect(samples.filter(({ secret, text }) => isLeft(secret, hideCredentials(text)))).toEqual([])
  })

  it.each(['other tokens', 'passwords'])('is hidden 99 times in 100: %s', (kind) => {
    const samples = fc.sample(MADE_UP[kind], { seed: 2, numRuns: 1000 })
    expect(samples.filter(({ secret, text }) => isLeft(secret, hideCredentials(text))).length).toBeLessThan(10)
  })

  it.each([
    ['{"password":123456,"n":1}', '{"password":"[REDACTED]","n":1}'],
    ['{"password":"cut sho', '{"password":"[REDACTED]'],
    ['POSTGRES_PASSWORD: swordfish\n', 'POSTGRES_PASSWORD: [REDACTED]\n'],
    ['spring.datasource.password=swordfish\n', 'spring.datasource.password=[REDACTED]\n'],
    ['DB_PASSWORD=a&b;c,1\n', 'DB_PASSWORD=[REDACTED]\n'],
    ['config["password"] = "correct horse battery"', 'config["password"] = "[REDACTED]"'],
    [`api_key=${'a1B2'.repeat(200)}&q=1`, 'api_key=[REDACTED]&q=1'],
    ['My password: hunter2, thanks.', 'My password: [REDACTED], thanks.'],
  ])('is hidden in text %#', (text, hidden) => expect(hideCredentials(text)).toBe(hidden))
})

it('keeps JSON valid and of the same form, at any depth', () => {
  const piece = fc.constantFrom(
    ...['password', 'API_KEY', 'Authorization', 'Bearer ', 'hunter2', '12345', '://a:', '@', 'password:', 'secret='],
    ...[':', '=', ' ', '"', "'", '`', '\\', '\n', ',', '}', '\u0001', `-----BEGIN ${'PRIVATE'} KEY-----`],
    ...['a1B2'.repeat(6), '-----END PRIVATE KEY-----'],
  )
  const text = fc.array(piece, { maxLength: 8 }).map((pieces) => pieces.join(''))
  fc.assert(
    fc.property(text, text, text, fc.constantFrom(0, 1), (a, b, c, indent) => {
      const json = JSON.stringify([a, { [b]: c }, { [a]: 12345 }, b], null, indent)
      expect(JSON.parse(hideCredentials(json))).toHaveLength(4)
      expect(JSON.parse(JSON.parse(hideCredentials(JSON.stringify({ json }))).json)).toHaveLength(4)
    }),
    { seed: 3, numRuns: 10_000 },
  )
})

describe("an operator's rules", () => {
  const rules = new AttributeRules({ otlpRedactKeys: ['Email'], otlpRedactPattern: '\\d{16}|ssn \\S+' })

  it('hide attributes by the end of their name', () => {
    expect(['user.email', 'email', 'voicemail'].map((key) => rules.hides(key))).toEqual([true, true, false])
  })

  it('hide text, and keep JSON valid', () => {
    expect(rules.text('[a] ssn 1 b')).toBe('[a] [REDACTED] b')
    const json = JSON.stringify({ card: 4111111111111111, note: 'ssn 12', args: '{"email":"a@b.c"}' })
    expect(JSON.parse(rules.text(json))).toEqual({
      card: '[REDACTED]',
      note: '[REDACTED]',
      args: '{"email":"[REDACTED]"}',
    })
    expect(rules.text('{ "a": 1.0 }')).toBe('{ "a": 1.0 }')
  })

  it('switch the shapes off and leave the names on', () => {
    const off = new AttributeRules({ otlpRedactShapes: 'off' })
    expect([off.text('password=hunter2'), off.hides('db.password')]).toEqual(['password=hunter2', true])
  })
})
