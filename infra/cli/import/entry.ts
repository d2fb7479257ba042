import { parseExact } from '../../../shared/model/events/parse-json.js'
import { type Cut, countLineBreaks } from './json-cursor.js'
import { UNDECODABLE } from './read-text.js'

export const NOT_UTF8 = 'not UTF-8 text. Save the file as UTF-8, or name its encoding, as in --encoding windows-1252'

/** Something in a file that cannot be imported. */
export interface Problem {
  line: number
  error: string
}

/** The text of a message that is ready to be sent, and the scores that came with it. */
export interface Ready extends Cut {
  scores?: unknown[]
}

export type Entry = Ready | Problem

/** Parses a value. The line of a problem is the one at which the parser stopped, where it says so. */
export function parseCut(
  { json, line }: Cut,
  parse: (json: string) => unknown = parseExact,
): { value: unknown } | Problem {
  const lineAt = (position: number): number => line + countLineBreaks(json.slice(0, position))
  if (json.includes(UNDECODABLE) && /\p{Surrogate}/u.test(json)) {
    return { line: lineAt(json.search(/\p{Surrogate}/u)), error: NOT_UTF8 }
  }
  try {
    return { value: parse(json) }
  } catch (error) {
    const { message } = error as SyntaxError
    const position = Number(/at position (\d+)/.exec(message)?.[1] ?? 0)
    return { line: lineAt(position), error: `not valid JSON: ${message.replace(/ (in JSON )?at position.*/, '')}` }
  }
}
