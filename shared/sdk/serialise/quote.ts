const WORD = /^[\w.:-]{0,64}$/

/** A string as JSON. Most keys and ids need no escaping, and checking that is quicker than `JSON.stringify`. */
export function quote(text: string): string {
  return WORD.test(text) ? `"${text}"` : JSON.stringify(text)
}
