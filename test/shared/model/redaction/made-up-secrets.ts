import fc from 'fast-check'

const DIGITS = '0123456789'
const CAPITALS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ'
const LETTERS = CAPITALS + CAPITALS.toLowerCase()
const BASE62 = LETTERS + DIGITS
const BASE64 = `${BASE62}+/`
const URL_SAFE = `${BASE62}-_`
const HEX = `${DIGITS}abcdef`

const run = (alphabet: string, length: number) =>
  fc.noBias(fc.string({ unit: fc.constantFrom(...alphabet), minLength: length, maxLength: length }))
const join = (...parts: (string | fc.Arbitrary<string>)[]) =>
  fc.tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part))).map((all) => all.join(''))

const providerKey = fc.oneof(
  join('sk-', run(BASE62, 48)),
  join('sk-', run(HEX, 32)),
  join('sk-proj-', run(URL_SAFE, 156)),
  join('sk-ant-api03-', run(URL_SAFE, 95)),
  join('sk-or-v1-', run(HEX, 64)),
  join('sk_live_', run(BASE62, 24)),
  join('ghp_', run(BASE62, 36)),
  join('github_pat_', run(BASE62, 22), '_', run(BASE62, 59)),
  join('glpat-', run(URL_SAFE, 20)),
  join('xoxb-', run(DIGITS, 12), '-', run(DIGITS, 13), '-', run(BASE62, 24)),
  join('hf_', run(LETTERS, 34)),
  join('gsk_', run(BASE62, 52)),
  join('xai-', run(BASE62, 80)),
  join('npm_', run(BASE62, 36)),
  join('AIza', run(URL_SAFE, 35)),
  join('AKIA', run(`${CAPITALS}234567`, 16)),
  join('eyJ', run(URL_SAFE, 33), '.eyJ', run(URL_SAFE, 80), '.', run(URL_SAFE, 43)),
)
const token = fc.oneof(run(HEX, 32), run(BASE62, 24), run(BASE64, 40), run(URL_SAFE, 43))
const password = fc.oneof(
  join(fc.constantFrom('hunter', 'Summer', 'tr0ub4dor', 'blue-Falcon'), run(DIGITS, 2), fc.constantFrom('', '!')),
  run(BASE62, 12),
  run(`${BASE62}!#%*^_-`, 16),
)

/** `§` stands for the secret. */
const ANYWHERE = [
  'My key is §, keep it safe.',
  '§',
  'client = Client("§")',
  'Incorrect key provided: §.\nTry again.',
  'first line\n§\nlast line',
  'https://api.example.com/v1?q=a%20§&page=2',
  '\u001b[32m§\u001b[0m',
]
const FOR_TOKENS = [
  'curl -H "Authorization: Bearer §" https://api.example.com',
  'x-api-key: §\naccept: */*',
  'export SHOP_API_KEY=§',
  'SHOP_TOKEN=§\nPORT=80',
  '[default]\naws_secret_access_key = §\n',
  'client = Client(api_key="§")',
  "const clientSecret = '§';",
  '{"access_token": "§", "expires_in": 3600}',
  'GET https://api.example.com/v1?api_key=§&page=2',
  '//registry.example.com/:_authToken=§',
]
const FOR_PASSWORDS = [
  'DB_PASSWORD=§\nPORT=80',
  'db:\n  user: app\n  password: §\n',
  'postgres://app:§@db:5432/shop',
  'Server=db;User Id=app;Password=§;',
  'host=db user=app password=§ dbname=shop',
  'mysql --password=§ shop',
  "{'user': 'app', 'password': '§'}",
  '{"user":"app","password":"§"}',
  'connect(user="app", password="§")',
]

/** A secret in a setting: as it is, inside JSON, or inside JSON that is held in JSON. */
function placed(secret: fc.Arbitrary<string>, settings: string[]) {
  return fc.tuple(secret, fc.constantFrom(...settings), fc.nat(2)).map(([secret, setting, depth]) => {
    let text = setting.replace('§', () => secret)
    for (let level = 0; level < depth; level++) text = JSON.stringify({ content: text, n: 1 })
    return { secret, text, depth }
  })
}

/** Secrets that are made at run time, so that none stands in a file. */
export const MADE_UP = {
  'provider keys': placed(providerKey, [...ANYWHERE, ...FOR_TOKENS]),
  'private keys': placed(run(BASE64, 64), [
    `-----BEGIN ${'PRIVATE'} KEY-----\n§\n-----END PRIVATE KEY-----\n`,
    `key = "-----BEGIN EC ${'PRIVATE'} KEY-----\\n" +\n  "§\\n" +\n  "-----END EC PRIVATE KEY-----"`,
    `-----BEGIN OPENSSH ${'PRIVATE'} KEY-----\n§\n[cut short]`,
  ]),
  'other tokens': placed(token, FOR_TOKENS),
  passwords: placed(password, FOR_PASSWORDS),
}

/** Whether any eight characters in a row of the secret's second half are left. */
export function isLeft(secret: string, text: string): boolean {
  const last = Math.max(0, secret.length - 8)
  for (let at = Math.min(secret.length >> 1, last); at <= last; at++)
    if (text.includes(secret.slice(at, at + 8))) return true
  return false
}
