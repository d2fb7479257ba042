import { KEY_PREFIXES } from '../../model/redaction/credentials.js'
import type { Redactor } from './redactor.js'

const CONTEXT_LENGTH = 32
const MAX_HELD = 4096
const UNFINISHED_SECRET = new RegExp(
  `(?<![\\w-])(?:${KEY_PREFIXES}|A[KS]IA|eyJ|Bearer )[\\w.~+/=-]*$|[\\uD800-\\uDBFF]$`,
)

/**
 * A model streams a key a few characters at a time, and no piece looks like one. This holds text back from
 * the start of what may be a key until its end. It also keeps the halves of a surrogate pair together.
 */
export class DeltaFilter {
  #sent = ''
  #held = ''

  constructor(private readonly redactor: Redactor) {}

  /** The text that can be sent now. */
  add(text: string): string {
    this.#held += text
    return this.#held.length < MAX_HELD && UNFINISHED_SECRET.test(this.#sent + this.#held) ? '' : this.flush()
  }

  flush(): string {
    if (this.#held === '') return ''
    const whole = this.redactor.text(this.#sent + this.#held)
    let shared = 0
    while (shared < this.#sent.length && whole[shared] === this.#sent[shared]) shared++
    this.#sent = whole.slice(-CONTEXT_LENGTH)
    this.#held = ''
    return whole.slice(shared)
  }
}
