export const REDACTED = '[REDACTED]'

/** Placeholders are short, and the patterns below may rescan what they are given. */
const MAX_PLACEHOLDER = 200

const WORD = /^(?:[A-Z]?[a-z]+(?:[A-Z][a-z]{2,})*|[A-Z]*)\d{0,3}$/

/** Where a template, a format string, a shell or a manual puts a value. */
const TEMPLATE =
  /\$\{[\w ]|\$\([a-z]|\{\{.*\}\}|#\{\w+\}|^\{[\w.[\]()]*\}?$|^<[\w -]+(?:>|$)|^\[[\w -]+\]$|^\$(?:[A-Z_][A-Z\d_]*|[a-zA-Z_]+|\d)$|^%(?:\(\w+\))?[a-z]$|^%\w+%$|\.\.\.|…|^[\W_]{0,5}$|^(?:[\w-]{0,8}[-_])?([*xX•.])\1{2,}$|^process\.env\./

/** The words with which people speak of a credential. A value that has no others is not one. */
const VOCABULARY = new Set(
  `a access account an and another api app auth authentication authorization aws based basic bearer boolean client credential
  credentials current db digest dummy empty env example existing fake false foo bar for from github goes header here hidden id include
  invalid jwt key keys missing my name new nil none npm null number oauth of old omit optional or pass passphrase passwd
  password placeholder private pw pwd redacted refresh required same sample scheme secret security session signing some str
  string test the to token tokens true undefined user username valid value xyz`.split(/\s+/),
)

function wordsOf(text: string): string[] {
  return text.match(/[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d{2,}|[^\w\s.:$/-]/g)?.map((word) => word.toLowerCase()) ?? []
}

/** Whether a text is words joined by `-` or `_`, as a class name or a constant is. */
export function isWords(text: string): boolean {
  return text.split(/[-_.]/).every((part) => part.length < 20 && WORD.test(part))
}

/** Whether a text keeps changing between digits, capitals and small letters, as generated secrets do and names do not. */
export function looksGenerated(text: string): boolean {
  if (text.length < 10) return false
  const start = text.slice(0, 64)
  const pieces = start.match(/\d+|[A-Z]?[a-z]+|[A-Z]+(?![a-z])/g) ?? []
  return (
    pieces.length * 3.3 > start.length ||
    /^[\da-f-]{32}/.test(start) ||
    (start.length >= 20 && /\d[A-Za-z]+\d/.test(start))
  )
}

/** Whether the value that `name` is given only stands for a credential, or speaks of one. */
export function isPlaceholder(value: string, name = ''): boolean {
  if (value.length > MAX_PLACEHOLDER) return false
  if (TEMPLATE.test(value) || value.startsWith(REDACTED)) return true
  // The name of an environment variable, or of a type, which Python may write in quotes.
  if (/^(?:[A-Z]{2,}(?:_[A-Z]{2,})+|\w*PrivateKey)$/.test(value)) return true
  const words = wordsOf(value)
  if (words.includes('your') && isWords(value.replaceAll(' ', '-'))) return true
  const own = wordsOf(name)
  return words.length > 0 && words.every((word) => VOCABULARY.has(word) || own.includes(word))
}

/** Whether a quoted value is a label or a message, as in a form or a file of translations. */
export function isProse(value: string): boolean {
  if (!/[!-~]/.test(value)) return true
  const sentence = /^\p{Lu}\p{L}*,? \S/u.test(value) && !/\p{L}\d|\d\p{L}/u.test(value)
  return sentence || (value.includes(' ') && /(?<![a-z])(?:password|key|token|secret)s?(?![a-z])/i.test(value))
}
