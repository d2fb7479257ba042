import { plainLine } from './plain-text.js'
import { tell } from './print.js'

const CLEAR_LINE = '\r\x1b[K'

/** How long work is going, on standard error: one line that changes in a terminal, a line now and then in a log. */
export class Progress {
  readonly #inPlace = process.stderr.isTTY === true
  readonly #timer: NodeJS.Timeout

  constructor(describe: () => string) {
    const show = (): void => {
      if (this.#inPlace) tell(CLEAR_LINE + plainLine(describe(), (process.stderr.columns || 80) - 1), '')
      else tell(plainLine(describe()))
    }
    this.#timer = setInterval(show, this.#inPlace ? 200 : 2000).unref()
  }

  /** Prints a line that stays. */
  note(text: string): void {
    tell((this.#inPlace ? CLEAR_LINE : '') + plainLine(text))
  }

  stop(): void {
    clearInterval(this.#timer)
    if (this.#inPlace) tell(CLEAR_LINE, '')
  }
}
