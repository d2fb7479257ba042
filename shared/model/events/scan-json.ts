const QUOTE = 0x22
const COMMA = 0x2c
const COLON = 0x3a
const BACKSLASH = 0x5c
/** A 64-bit float holds any integer with fewer digits than this. */
const LONG_NUMBER = 16
/** Exponents up to this are those of everyday numbers, whose zeros are not worth counting. */
const SHORT_EXPONENT = 20
/** That of the smallest 64-bit float. */
const LONGEST_EXPONENT = 324

/** What can be told of a JSON value without parsing it. */
export interface Shape {
  depth: number
  /** How many arrays and objects it holds. */
  containers: number
  /** How many keys and values it holds, itself included. An empty array or object counts twice. */
  values: number
  /** About how many zeros are added when its numbers are written without exponents, as Postgres writes them. */
  padding: number
  /** Whether it has a number of many digits or with an exponent, which parsing might round. */
  longNumber: boolean
  /** If just one of its own members is an array or an object: where that starts and ends, from the value's start. */
  onlyNested?: [start: number, end: number]
}

/** One JSON value within a text. */
export interface Extent extends Shape {
  /** Just past its last character. */
  end: number
  /** False if the text ran out first. */
  closed: boolean
}

/** Where the string that starts at `opening` ends. */
export function closingQuote(text: string, opening: number): number {
  for (let at = text.indexOf('"', opening + 1); at !== -1; at = text.indexOf('"', at + 1)) {
    let backslashes = 0
    while (text.charCodeAt(at - 1 - backslashes) === BACKSLASH) backslashes++
    if (backslashes % 2 === 0) return at
  }
  return text.length
}

/** The zeros that the exponent at `start`, just past its `e`, stands for. */
function paddingOf(text: string, start: number): number {
  let exponent = 0
  for (let at = text[start] === '-' || text[start] === '+' ? start + 1 : start; ; at++) {
    const digit = text.charCodeAt(at) - 0x30
    if (!(digit >= 0 && digit <= 9)) return exponent > SHORT_EXPONENT ? exponent : 0
    exponent = Math.min(exponent * 10 + digit, LONGEST_EXPONENT)
  }
}

/**
 * Finds where the value at `start` ends, and what parsing it would cost:
 * a few megabytes of brackets become hundreds once parsed, so they are counted first.
 */
export function scanJson(text: string, start = 0): Extent {
  let open = 0
  let depth = 0
  let containers = 0
  let separators = 0
  let padding = 0
  let digits = 0
  let longNumber = false
  let nested = 0
  let nestedStart = 0
  let nestedEnd = 0
  let end = -1
  for (let at = start; at < text.length && end === -1; at++) {
    const code = text.charCodeAt(at)
    if (code >= 0x30 && code <= 0x39) {
      if (++digits === LONG_NUMBER) longNumber = true
      continue
    }
    if (code === QUOTE) {
      at = closingQuote(text, at)
    } else if (code === 0x5b || code === 0x7b) {
      containers++
      if (++open > depth) depth = open
      if (open === 2 && nested++ === 0) nestedStart = at - start
    } else if (code === 0x5d || code === 0x7d) {
      if (--open === 1) nestedEnd = at + 1 - start
      else if (open <= 0) end = at + 1 + open
    } else if (code === COMMA) {
      if (open === 0) end = at
      else separators++
    } else if (code === COLON) {
      separators++
    } else if (digits > 0 && (code === 0x45 || code === 0x65)) {
      longNumber = true
      padding += paddingOf(text, at + 1)
    }
    digits = 0
  }
  const onlyNested: Shape['onlyNested'] = nested === 1 ? [nestedStart, nestedEnd] : undefined
  const values = 1 + containers + separators
  const closed = end !== -1
  return { end: closed ? end : text.length, closed, depth, containers, values, padding, longNumber, onlyNested }
}

/** More arrays and objects than this in one value are refused: parsed, they would take over 100 MB. */
export const MAX_CONTAINERS = 2_000_000
