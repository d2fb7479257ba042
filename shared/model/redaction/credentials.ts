import { Hint } from './hint.js'

export const REDACTED = '[REDACTED]'

/** `token` alone is a model's word, so only names that say what kind of token it is count. */
const TOKEN_KINDS = 'access|refresh|auth|api|bearer|session|security|private|bot|github|gitlab|slack|npm'
const NAMES = [
  '(?:api|secret|access|private|signing|subscription)[_-]?key',
  `(?:${TOKEN_KINDS})[_-]?token`,
  'secret|password|passwd|passphrase|authorization',
].join('|')
const SECRET_KEY = new RegExp(`(?:${NAMES})$|^(?:(?:set-)?cookie|id_?token|(?:db|smtp)_?pass)$`, 'i')
const SECRET_HEADER = /^(?:(?:proxy-)?authorization|(?:x-[\w-]*)?api-key)$/i

/** How the keys of well-known providers begin. */
export const KEY_PREFIXES = 'sk-|[sr]k_(?:live|test)_|gh[pousr]_|github_pat_|glpat-|xox[abprs]-|hf_|gsk_|AIza|tw_'

/** In JSON held as text, a new line is a backslash and a letter. */
const WORD_START = '(?:(?<![\\w+-])|(?<=\\\\[nrt]))'
const ASSIGNMENT = `(?:${NAMES})\\\\?["']?\\s?[:=]\\s?`

/**
 * In each shape the first group is kept and the rest is the secret; none rescans what it has failed on.
 * Shapes are tried only on a text in which their hint is found.
 */
const FAMILIES = [
  {
    hint: new Hint('-_IJB', `(?<=${KEY_PREFIXES}|A[KS]I|eyJ|-----B)|(?<=AI)za|(?<=B)earer `),
    shapes: [
      new RegExp(`${WORD_START}()(?:sk-(?!learn)|(?:${KEY_PREFIXES})(?=[\\w-]{0,64}[\\dA-Z]))[\\w-]{16,}`, 'g'),
      /\b()A[KS]IA[0-9A-Z]{16}\b/g,
      /(?<![\w-])()eyJ[\w-]{8,}\.eyJ[\w-]{8,}\.[\w-]*/g,
      /()-----BEGIN [A-Z ]{0,20}PRIVATE KEY-----[^-]*(?:-(?!----END)[^-]*){0,20}(?:-----END [A-Z ]{0,31}-----)?/g,
      /(\bBearer )(?=[\w.~+/-]{0,64}[\d_-]|\w{20})[\w.~+/=-]{8,}/g,
    ],
  },
  {
    hint: new Hint('/', '(?<=://)'),
    shapes: [/(:\/\/[^\s:/@"']{0,256}:)[^\s/"']{1,256}(?=@)/g, /([?&](?:token|key|sig)=)[\w.~%+/=-]{16,}/gi],
  },
  {
    hint: new Hint(':=', `(?<=(?:key|token|secret|passw(?:or)?d|passphrase|authorization)[\\\\"'\\s]{0,3}[:=])`, 'i'),
    shapes: [
      /(authorization\\?["']?\s?[:=]\s?\\?["']?(?:bearer|basic|token|digest) )[\w.~+/=-]+/gi,
      new RegExp(`(${ASSIGNMENT}\\\\")[^"\\\\\\n]{1,4096}`, 'gi'),
      new RegExp(`(${ASSIGNMENT}")(?:[^"\\\\\\n]|\\\\.){1,4096}`, 'gi'),
      new RegExp(`(${ASSIGNMENT}')[^'\\n]{1,4096}`, 'gi'),
      // After a colon only a word with a digit in it counts, which spares prose and type annotations.
      new RegExp(`((?:${NAMES})(?:=|: ?(?=[^\\s"'\\\\]{0,64}\\d))|x-api-key: ?)(?![[{$=])[^\\s"'\\\\&,;]+`, 'gi'),
    ],
  },
]
const DATA_URL = /^data:[\w/+.=;-]{0,100};base64,[A-Za-z0-9+/=]*$/

/** Whether the value of a key with this name is a credential. */
export function isSecretKey(key: string): boolean {
  return key.length > 5 && SECRET_KEY.test(key)
}

/** Whether a `[name, value]` pair that starts with this is a header that holds a credential. */
export function isSecretHeader(name: unknown): boolean {
  return typeof name === 'string' && name.length < 64 && SECRET_HEADER.test(name)
}

/** The text with everything hidden that has the shape of a credential. */
export function hideCredentials(text: string): string {
  if (text.length < 8 || (text.startsWith('data:') && DATA_URL.test(text))) return text
  let hidden = text
  for (const { hint, shapes } of FAMILIES) {
    if (hint.isIn(hidden)) for (const shape of shapes) hidden = hidden.replace(shape, `$1${REDACTED}`)
  }
  return hidden
}
