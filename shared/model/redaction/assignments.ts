import { NAMES } from './names.js'
import { isPlaceholder, isProse, looksGenerated, REDACTED } from './values.js'

const MAX_VALUE = 4096

/** Names that hold other things too. They count in capitals, as variables of the environment, with a generated value. */
const LOOSE_NAMES = '_(?:token|key|pass|pwd)|accountkey'

/** What comes before a quote in JSON that is held as text, up to three levels deep. */
const ESCAPES = '(?:\\\\{7}|\\\\{3}|\\\\)?'

/** A name, the quote that ends it, and what gives it a value. */
export const ASSIGNMENT = `(?:(${NAMES})|${LOOSE_NAMES})(${ESCAPES}["'])?\\]?( {0,16}(?::=|=>|:(?: ?(?:str|string) =)?|=)[ \\t]{0,16})`

const ASSIGNED = new RegExp(`${ASSIGNMENT}(?:(${ESCAPES}["'\`])|(?![\\s=:>]))`, 'gi')
const SCHEME = /^(?:bearer|basic|token|digest) /i
/** A value without quotes is judged by its start, so that a long one is not read again for each name in it. */
const BARE_VALUE = /(?:(?:bearer|basic|token|digest) )?[^\s"'`\\]{1,256}/iy
const REST_OF_VALUE = /[^\s"'`\\&,;]*/y

/** A name, a member or a call, up to where an expression would go on. */
const EXPRESSION =
  /^(?:[!(*&]*[A-Za-z_$][\w$]*(?:[!?]?\.[A-Za-z_$#]|[([<]|\?\?|\|\||&&|::|->|[!=]==?[\w(])|[[{(/<]|!+(?:\(|\w[,;)}])|[+-]?\d{1,3}(?:[,;)}]|$))/
const TYPE_NAME = /^(?:Uint8|Base64|Ed25519|X509|PKCS|RSA|Option|[a-z]\w*\$\d|_?[a-zA-Z]{1,2}\d{0,2}$)/

interface Found {
  /** The whole name, of which the pattern matched the end. */
  name: string
  /** The few characters before it. */
  before: string
  nameQuote?: string
  operator: string
}

/** Where the text that `quote` opens ends: at its closing quote, or cut short by the end of all. Otherwise -1. */
function endOfQuoted(text: string, start: number, quote: string): number {
  const mark = quote.at(-1)
  const level = quote.length
  let backslashes = 0
  for (let at = start; at < text.length; at++) {
    const character = text[at]
    if (character === '\n' || at - start > MAX_VALUE) return -1
    if (character === mark) {
      // Fewer backslashes than this level needs: the quote ends a string around this one.
      if ((backslashes + 1) % level !== 0) return -1
      if ((backslashes + 1) % (2 * level) === level) return at - level + 1
    } else if (character === '"') return -1
    backslashes = character === '\\' ? backslashes + 1 : 0
  }
  return text.length
}

function isQuotedSecret(value: string, quote: string, { name, before, nameQuote }: Found): boolean {
  // As in `input("Password: ")`, the quote may end a string instead of starting one.
  if (
    nameQuote !== quote &&
    /^(?:[\s,:;)\]}]|\\+[nrt]|[+.] ?[\w$]{0,15}[ .(]|\+[\w$]{1,15}\+$|\+[\w$]{1,15}$)/.test(value)
  )
    return false
  // One side of `a ? "password" : "text"`, or a `case`.
  if (/(?:\? ?|case )\\*["']$/.test(before)) return false
  return !isPlaceholder(value, name) && !isProse(value)
}

/** How much of the text after a name is a secret without quotes. Code has a variable there, and settings have a value. */
function bareSecretLength(run: string, next: string, { name, before, operator }: Found): number {
  const inList = operator === '=' && /(?:[\w/][?&;]|--)$/.test(before)
  const variable = !/[a-z]/.test(name) && !before.endsWith('.')
  // A setting on a line of its own may have any punctuation in its value.
  const ownLine = /(?:^|\n|\\n|export |- )$/.test(before) && variable && operator === '='
  const value = ownLine
    ? run.replace(/[;,]$/, '')
    : (/^[^&,;]*/.exec(run)?.[0] ?? '').replace(/(?<![)\]}.])[)\]}.]+$/, '')
  if (value.length < 3 || isPlaceholder(value, name)) return 0
  const generated =
    looksGenerated(value) && /^[\w+/=.~-]+$/.test(value) && !/^[A-Za-z_$]+\.[A-Za-z_$]+(?:\.|$)/.test(value)
  if (generated || (ownLine && !/^[\w.]+[([]/.test(value) && /\d/.test(value))) return value.length
  // In an ARN, `:secret:` comes before a name.
  if (EXPRESSION.test(run) || (operator === ':' && before.endsWith(':')) || TYPE_NAME.test(value)) return 0
  if (/\d/.test(value) && (operator.trim() === ':' || operator === '=' || value === run)) return value.length
  if (inList || (name.toLowerCase() === 'x-api-key' && value === run)) return value.length
  const ends = value === run && !/["'`]/.test(next)
  if (ends && value.length >= 8 && /\w[!#%^*@]+\w/.test(value)) return value.length
  if (operator === '=') return variable || (ends && !/(?:[(,] ?|\s\s|\t)$/.test(before)) ? value.length : 0
  return variable && ends && operator === ': ' && next !== ' ' && /^[a-z]+$/.test(value) ? value.length : 0
}

function describe(text: string, match: RegExpExecArray): Found {
  const [, , nameQuote, operator = ''] = match
  let start = match.index
  while (start > 0 && match.index - start < 64 && /[\w-]/.test(text[start - 1] ?? '') && text[start - 2] !== '\\')
    start--
  while (text[start] === '-') start++
  const name = /^[\w-]*/.exec(text.slice(start, match.index + match[0].length))?.[0] ?? ''
  return { name, before: text.slice(Math.max(0, start - 8), start), nameQuote, operator }
}

/** The secret that follows a match, as its start, its end and what takes its place. */
function secretAfter(text: string, match: RegExpExecArray): [number, number, string] | undefined {
  const [whole, certain, nameQuote, , quote] = match
  if (!certain && !/^(?:_[A-Z]|AccountKey)/.test(whole)) return undefined
  const start = match.index + whole.length
  BARE_VALUE.lastIndex = start
  const end = quote ? endOfQuoted(text, start, quote) : BARE_VALUE.test(text) ? BARE_VALUE.lastIndex : -1
  if (end <= start) return undefined
  const found = describe(text, match)
  const scheme = SCHEME.exec(text.slice(start, end))?.[0].length ?? 0
  const value = text.slice(start + scheme, end)
  const from = start + scheme
  if (!certain && (/PUBLI/.test(found.name) || !/^[\w+/=.~-]{20,}(?:;|$)/.test(value) || !looksGenerated(value)))
    return undefined
  if (quote) return isQuotedSecret(value, quote, found) ? [from, end, REDACTED] : undefined
  if (nameQuote) {
    // In JSON only a number can stand here, and what replaces it must be JSON too.
    const digits = /^\d{4,}(?=[,}]|$)/.exec(value)?.[0]
    return digits && !scheme ? [from, from + digits.length, nameQuote + REDACTED + nameQuote] : undefined
  }
  const credential = scheme > 0 && /authorization$/i.test(found.name) ? /^[\w.~+/=-]+/.exec(value)?.[0] : undefined
  if (credential && isPlaceholder(credential)) return undefined
  const length = credential?.length ?? bareSecretLength(value, text[end] ?? '', found)
  if (length < value.length) return length > 0 ? [from, from + length, REDACTED] : undefined
  REST_OF_VALUE.lastIndex = end
  return [from, end + (REST_OF_VALUE.exec(text)?.[0].length ?? 0), REDACTED]
}

/** The text without the values that it gives to names of credentials. Variables, types and placeholders stay. */
export function hideAssignments(text: string): string {
  let hidden = ''
  let copied = 0
  ASSIGNED.lastIndex = 0
  for (let match = ASSIGNED.exec(text); match; match = ASSIGNED.exec(text)) {
    const secret = secretAfter(text, match)
    if (!secret) continue
    hidden += text.slice(copied, secret[0]) + secret[2]
    copied = secret[1]
    ASSIGNED.lastIndex = copied
  }
  return copied === 0 ? text : hidden + text.slice(copied)
}
