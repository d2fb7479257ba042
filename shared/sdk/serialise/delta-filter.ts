import { mayEndInCredential } from '../../model/redaction/credentials.js'
import type { Redactor } from './redactor.js'

const CONTEXT_LENGTH = 64
const MAX_HELD = 4096

const isUnfinished = (text: string): boolean => mayEndInCredential(text) || /[\uD800-\uDBFF]$/.test(text)

/**
 * A model streams a key a few characters at a time, and no piece looks like one. This holds text back from
 * the start of what may be a credential until its end. It also keeps the halves of a surrogate pair together.
 */
export class DeltaFilter {
  #sent = ''
  #held = ''

  constructor(private readonly redactor: Redactor) {}

  /** The text that can be sent now. */
  add(text: string): string {
    this.#held += text
    return this.#held.length < MAX_HELD && isUnfinished(this.#sent + this.#held) ? '' : this.flush()
  }

  flush(): string {
    if (this.#held === '') return ''
    const whole = this.redactor.text(this.#sent + this.#held)
    let shared = 0
    while (shared < this.#sent.length && whole[shared] === this.#sent[shared]) shared++
    const fresh = shared < this.#sent.length && whole.endsWith(this.#held) ? this.#held : whole.slice(shared)
    // The context is cut inside a word, which must not seem to start there: `task-` ends in `sk-`.
    this.#sent = whole.length > CONTEXT_LENGTH ? `x${whole.slice(-CONTEXT_LENGTH)}` : whole
    this.#held = ''
    return fresh
  }
}
