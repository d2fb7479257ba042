const QUOTE = 0x22
const COMMA = 0x2c
const BACKSLASH = 0x5c
/** A 64-bit float holds any integer with fewer digits than this. */
const LONG_NUMBER = 16

/** One JSON value within a text, measured but not parsed. */
export interface Extent {
  /** Just past its last character. */
  end: number
  /** False if the text ran out first. */
  closed: boolean
  depth: number
  /** How many arrays and objects it holds. */
  containers: number
  /** Whether it has a number that parsing might round. */
  longNumber: boolean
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

/**
 * Finds where the value at `start` ends, and what parsing it would cost:
 * a few megabytes of brackets become hundreds once parsed, so they are counted first.
 */
export function scanJson(text: string, start = 0): Extent {
  let open = 0
  let depth = 0
  let containers = 0
  let digits = 0
  let longNumber = false
  for (let at = start; at < text.length; at++) {
    const code = text.charCodeAt(at)
    digits = code >= 0x30 && code <= 0x39 ? digits + 1 : 0
    if (digits === LONG_NUMBER) {
      longNumber = true
    } else if (code === QUOTE) {
      at = closingQuote(text, at)
    } else if (code === 0x5b || code === 0x7b) {
      containers++
      if (++open > depth) depth = open
    } else if (code === 0x5d || code === 0x7d) {
      if (--open <= 0) return { end: at + 1 + open, closed: true, depth, containers, longNumber }
    } else if (code === COMMA && open === 0) {
      return { end: at, closed: true, depth, containers, longNumber }
    }
  }
  return { end: text.length, closed: false, depth, containers, longNumber }
}

/** More arrays and objects than this in one value are refused: parsed, they would take over 100 MB. */
export const MAX_CONTAINERS = 2_000_000
