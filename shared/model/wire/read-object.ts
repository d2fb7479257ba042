import { asObject, type Fields } from '../trace/fields.js'

/** The object that a text is the JSON of, if any. */
export function readObject(text: string): Fields | undefined {
  try {
    return asObject(JSON.parse(text))
  } catch {
    return undefined
  }
}
