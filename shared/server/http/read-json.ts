import type { Context } from 'hono'
import { decodeText } from '../../model/events/decode-text.js'
import { pastJsonLimits } from '../../model/events/json-limits.js'
import { parseStorable } from '../../model/events/parse-json.js'
import { scanJson } from '../../model/events/scan-json.js'
import { reasonOf, TracewireError } from '../../runtime/errors.js'
import type { AppEnv } from './env.js'
import { readBody } from './read-body.js'

/** Room for the levels that a route's own fields put around a user's value. */
const ENVELOPE_DEPTH = 8

/** The request's body as text. */
export async function readText(c: Context<AppEnv>): Promise<string> {
  const text = decodeText(await readBody(c))
  if (text !== undefined) return text
  const advice = 'Save it as UTF-8; if it is compressed, send Content-Encoding: gzip.'
  throw new TracewireError('invalid', 'invalid_encoding', `The body is neither UTF-8 nor UTF-16 text. ${advice}`)
}

/** A JSON body, with every string storable. An empty body is `{}`. */
export function parseJsonBody(text: string, maxDepth: number): unknown {
  if (text.trim() === '') return {}
  const shape = scanJson(text)
  if (shape.depth > maxDepth + ENVELOPE_DEPTH) {
    throw new TracewireError('too_large', 'too_deep', `The body nests deeper than ${maxDepth} levels.`)
  }
  const excess = pastJsonLimits(text, shape)
  if (excess) throw new TracewireError('too_large', 'too_many_values', `The body ${excess}.`)
  try {
    return parseStorable(text, shape)
  } catch (error) {
    throw new TracewireError('invalid', 'invalid_json', `The body is not JSON: ${reasonOf(error)}`)
  }
}

export async function readJson(c: Context<AppEnv>): Promise<unknown> {
  return parseJsonBody(await readText(c), c.get('guard').settings.maxDepth)
}
