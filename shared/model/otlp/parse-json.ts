import { TracewireError } from '../../runtime/errors.js'
import { MAX_CONTAINERS, type Shape, scanJson } from '../events/scan-json.js'
import { BrokenArray, splitMessages } from '../events/split-messages.js'

/** Inside a string the quote would have a backslash before it, so this matches only real fields. */
const LARGE_INTEGER = /((?:Nano|_nano|intValue|int_value)"\s*:\s*)(-?\d{16,20})(?=\s*[,}])/g

/** Parses OTLP's JSON. Times and integers written as bare numbers keep the digits that a double would lose. */
export function parseOtlpJson(json: string, { longNumber }: Shape = scanJson(json)): unknown {
  return JSON.parse(longNumber ? json.replace(LARGE_INTEGER, '$1"$2"') : json)
}

/** The requests in a text: one, an array of them, or one a line. */
export function* parseRequests(text: string): Generator<unknown> {
  try {
    for (const { json, shape } of splitMessages(text)) {
      if (shape.containers > MAX_CONTAINERS) {
        const message = `The request has over ${MAX_CONTAINERS} arrays and objects. Send fewer spans at a time.`
        throw new TracewireError('too_large', 'too_many_values', message)
      }
      yield parseOtlpJson(json, shape)
    }
  } catch (error) {
    if (!(error instanceof SyntaxError || error instanceof BrokenArray)) throw error
    throw new TracewireError('invalid', 'invalid_json', `The body is not JSON: ${error.message}`)
  }
}
