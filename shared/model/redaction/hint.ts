/** A jump costs about as much as running a pattern over this many characters. */
const JUMP = 48
/** Past this many, a text in which the character is not rare is left to the pattern. */
const FREE_JUMPS = 4

/**
 * A pattern that starts at one of a few rare characters, and may look back from there.
 * In a long text `indexOf` jumps between them, which on Node 20 is many times quicker than the pattern's own search.
 */
export class Hint {
  readonly #anywhere: RegExp
  readonly #here: RegExp

  /** @param starts Characters that stand for themselves in a character class. With `i` in `flags`, no letters. */
  constructor(
    private readonly starts: string,
    rest: string,
    flags = '',
  ) {
    this.#anywhere = new RegExp(`[${starts}](?:${rest})`, flags)
    this.#here = new RegExp(this.#anywhere, `${flags}y`)
  }

  isIn(text: string): boolean {
    if (text.length < JUMP * this.starts.length) return this.#anywhere.test(text)
    for (const start of this.starts) {
      let jumps = 0
      for (let at = text.indexOf(start); at !== -1; at = text.indexOf(start, at + 1)) {
        if (++jumps > FREE_JUMPS + at / JUMP) return this.#anywhere.test(text)
        this.#here.lastIndex = at
        if (this.#here.test(text)) return true
      }
    }
    return false
  }
}
