import { type Shape, scanJson } from './scan-json.js'

/** The text of one would-be message. */
export interface Piece {
  json: string
  shape: Shape
}

/** The text as a whole is broken, so none of its pieces can be trusted. */
export class BrokenArray extends Error {}

/** Also skips byte-order marks, which stand inside a file made by joining others. */
function skipSpace(text: string, from: number): number {
  let at = from
  while (text.charCodeAt(at) <= 0x20 || text.charCodeAt(at) === 0xfeff) at++
  return at
}

/** Yields the elements of the array at `start`, and returns where it ends. */
function* elements(text: string, start: number): Generator<Piece, number> {
  let at = skipSpace(text, start + 1)
  if (text[at] === ']') return at + 1
  for (let index = 0; ; index++) {
    const shape = scanJson(text, at)
    const { end } = shape
    const next = skipSpace(text, end)
    if (end === at || (text[next] !== ',' && text[next] !== ']')) {
      throw new BrokenArray(`the JSON array is cut off or malformed at element ${index}`)
    }
    yield { json: text.slice(at, end), shape }
    if (text[next] === ']') return next + 1
    at = skipSpace(text, next + 1)
  }
}

/**
 * Cuts a text into messages without parsing it: one object, an array, JSON Lines, or printed objects in a row.
 * A broken line is one piece and does not take its neighbours with it.
 */
export function* splitMessages(text: string): Generator<Piece> {
  let at = skipSpace(text, 0)
  if (text[at] === '[') at = skipSpace(text, yield* elements(text, at))
  const lineEnd = text.includes('\n') ? '\n' : '\r'
  // Looking past the end of a line stops at the first failure, which keeps the work linear.
  let multiline = true
  while (at < text.length) {
    const end = text.indexOf(lineEnd, at)
    let json = text.slice(at, end === -1 ? text.length : end)
    let extent = scanJson(json)
    if (!extent.closed && multiline && json.startsWith('{')) {
      const whole = scanJson(text, at)
      multiline = whole.closed
      if (multiline) [json, extent] = [text.slice(at, whole.end), whole]
    }
    yield { json, shape: extent }
    at = skipSpace(text, at + json.length)
  }
}
