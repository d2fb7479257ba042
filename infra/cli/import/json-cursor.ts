import { type Measure, measureValue } from './measure-value.js'

/** Twice the server's default limit on a snapshot, which is the largest value that it takes. */
const MAX_VALUE_LENGTH = 128 * 1024 * 1024

/** The text is not JSON at some line, so the value that is being read cannot be finished. */
export class Malformed extends Error {
  constructor(
    readonly line: number,
    message: string,
  ) {
    super(message)
  }
}

/** The text of one JSON value, and the line that it starts on. */
export interface Cut {
  json: string
  line: number
}

export function countLineBreaks(text: string): number {
  let count = 0
  for (let at = text.indexOf('\n'); at !== -1; at = text.indexOf('\n', at + 1)) count++
  return count
}

/** Walks through JSON text of any length, holding only the value at hand. */
export class JsonCursor {
  line = 1
  /** The line on which something was last read. */
  lastLine = 1
  #text = ''
  #at = 0
  #ended = false
  #atLineStart = true

  constructor(private readonly pieces: AsyncIterator<string>) {}

  /** The next character that is not space, without taking it. Empty at the end. */
  async peek(): Promise<string> {
    while (this.#at < this.#text.length || (await this.#readMore())) {
      const character = this.#text.charAt(this.#at)
      if (character > ' ' && character !== '\uFEFF') return character
      if (character === '\n') this.line++
      if (character !== '\uFEFF') this.#atLineStart = character === '\n'
      this.#at++
    }
    return ''
  }

  /** The text of the next value, up to where it breaks if it does, without taking it. Undefined if it is far past `limit`. */
  async lookAhead(limit: number): Promise<{ json: string; broken?: true } | undefined> {
    const measure = await this.#measure(limit)
    return measure && { json: this.#text.slice(this.#at, measure.end), broken: measure.broken }
  }

  /** Takes the next value. */
  async cut(): Promise<Cut> {
    if (/^[,\]}]?$/.test(await this.peek())) throw await this.#unexpected('a value')
    const { line } = this
    const measure = await this.#measure(MAX_VALUE_LENGTH)
    const json = this.take((measure?.end ?? this.#text.length) - this.#at)
    if (!measure) throw new Malformed(line, `a value is longer than ${MAX_VALUE_LENGTH} characters`)
    if (!measure.broken) return { json, line }
    this.lastLine = line + countLineBreaks(json.trimEnd())
    throw new Malformed(this.lastLine, 'not valid JSON: a value is cut off or not closed')
  }

  take(length: number): string {
    const taken = this.#text.slice(this.#at, this.#at + length)
    this.line += countLineBreaks(taken)
    this.#at += length
    this.lastLine = this.line
    this.#atLineStart = false
    return taken
  }

  /** Enters the array that is next, and stops before each element, which the caller must take. */
  async *elements(): AsyncGenerator<void> {
    await this.#expect('[')
    while ((await this.peek()) !== ']') {
      yield
      if ((await this.peek()) !== ']') await this.#expect(',')
    }
    this.take(1)
  }

  /** Enters the object that is next, and gives each key before its value, which the caller must take. */
  async *keys(): AsyncGenerator<string> {
    await this.#expect('{')
    while ((await this.peek()) !== '}') {
      if ((await this.peek()) !== '"') throw await this.#unexpected('a name in double quotes')
      const { json } = await this.cut()
      await this.#expect(':')
      yield json.slice(1, -1)
      if ((await this.peek()) !== '}') await this.#expect(',')
    }
    this.take(1)
  }

  /** Skips the record that is malformed, and says what was wrong and how much is lost. Throws any other error again. */
  async recoverFrom(error: unknown): Promise<{ line: number; error: string }> {
    if (!(error instanceof Malformed)) throw error
    await this.#skipToNextRecord()
    const skipped = this.lastLine > error.line ? `; skipped up to line ${this.lastLine}` : ''
    return { line: error.line, error: error.message + skipped }
  }

  /** Goes on to the next line that can start a record: one that is not the inside of another. */
  async #skipToNextRecord(): Promise<void> {
    for (
      let next = await this.peek();
      next && !(this.#atLineStart && !'"}],'.includes(next));
      next = await this.peek()
    ) {
      const lineEnd = this.#text.indexOf('\n', this.#at)
      this.take((lineEnd === -1 ? this.#text.length : lineEnd) - this.#at)
    }
  }

  async #expect(character: string): Promise<void> {
    if ((await this.peek()) !== character) throw await this.#unexpected(`"${character}"`)
    this.take(1)
  }

  async #unexpected(wanted: string): Promise<Malformed> {
    const found = await this.peek()
    if (found === '' || (found === '{' && this.#atLineStart)) {
      return new Malformed(this.lastLine, `not valid JSON: it ends where ${wanted} should follow`)
    }
    const error = new Malformed(this.line, `not valid JSON: expected ${wanted}, found ${JSON.stringify(found)}`)
    this.take(1)
    return error
  }

  async #measure(limit: number): Promise<Measure | undefined> {
    for (;;) {
      const measure = measureValue(this.#text, this.#at, this.#ended)
      if (measure || this.#text.length - this.#at > limit) return measure
      await this.#readMore()
    }
  }

  /** Doubles what is held, so that measuring a long value again each time stays linear. */
  async #readMore(): Promise<boolean> {
    let text = this.#text.slice(this.#at)
    const wanted = Math.min(text.length * 2, MAX_VALUE_LENGTH)
    while (!this.#ended && text.length <= wanted) {
      const next = await this.pieces.next()
      if (next.done) this.#ended = true
      else text += next.value
    }
    this.#text = text
    this.#at = 0
    return text !== ''
  }
}
