import { closingQuote, type Shape, scanJson } from './scan-json.js'
import { mayBeUnstorable, storableValue } from './storable.js'

const INTEGER = /^-?\d{16,}$/

/** Puts quotes around each integer of a valid JSON text that would be written with other digits once parsed. */
function quoteLongIntegers(json: string): string {
  const tokens = /"|[-\d][-+.\deE]*/g
  let quoted = ''
  let copied = 0
  for (let token = tokens.exec(json); token; token = tokens.exec(json)) {
    const [text] = token
    if (text === '"') {
      tokens.lastIndex = closingQuote(json, token.index) + 1
    } else if (INTEGER.test(text) && String(Number(text)) !== text) {
      quoted += `${json.slice(copied, token.index)}"${text}"`
      copied = tokens.lastIndex
    }
  }
  return quoted + json.slice(copied)
}

/** `JSON.parse`, but an integer that would lose digits, such as a 64-bit id, becomes text. */
export function parseExact(json: string, { longNumber }: Shape = scanJson(json)): unknown {
  const value: unknown = JSON.parse(json)
  const exact = longNumber ? quoteLongIntegers(json) : json
  return exact.length > json.length ? JSON.parse(exact) : value
}

/** The same, with every string storable. It recurses, so bound the depth first. */
export function parseStorable(json: string, shape: Shape): unknown {
  const value = parseExact(json, shape)
  return mayBeUnstorable(json) ? storableValue(value) : value
}
