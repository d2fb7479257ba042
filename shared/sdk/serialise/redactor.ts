import { hideCredentials, isSecretKey, REDACTED } from '../../model/redaction/credentials.js'
import type { RedactRule } from '../api/options.js'

/** A shorter "secret" would hide ordinary words. */
const MIN_SECRET_LENGTH = 8
/** Each is looked for in every text, and a server may have a key for each of its users. The latest are kept. */
const MAX_SECRETS = 256

/** The built-in rules for credentials together with the user's own. */
export class Redactor {
  /** Rises when the rules change, which outdates what was redacted before. */
  revision = 0
  readonly #keys = new Set<string>()
  readonly #patterns: RegExp[] = []
  readonly #replacers: ((value: unknown, key: string) => unknown)[] = []
  readonly #secrets = new Set<string>()

  constructor(
    rules: readonly RedactRule[] = [],
    private readonly shapes = true,
  ) {
    for (const rule of rules) {
      if (typeof rule === 'string') this.#keys.add(rule.toLowerCase())
      else if (typeof rule === 'function') this.#replacers.push(rule)
      else this.#patterns.push(new RegExp(rule.source, `${rule.flags.replace(/[gy]/g, '')}g`))
    }
  }

  /** Hides a known credential wherever it turns up in text, whatever its shape. */
  addSecret(secret: string | undefined): void {
    if (typeof secret !== 'string' || secret.length < MIN_SECRET_LENGTH) return
    if (!this.#secrets.delete(secret)) this.revision++
    this.#secrets.add(secret)
    const [oldest = ''] = this.#secrets
    if (this.#secrets.size > MAX_SECRETS) this.#secrets.delete(oldest)
  }

  /** The value to send in place of `value`: the same one unless a rule applies. */
  value(value: unknown, key: string): unknown {
    if (value === undefined || value === null) return value
    if (this.#keys.size > 0 && this.#keys.has(key.toLowerCase())) return REDACTED
    if (typeof value !== 'boolean' && value !== '' && isSecretKey(key)) return REDACTED
    let current: unknown = value
    try {
      for (const replace of this.#replacers) {
        const replacement = replace(current, key)
        if (replacement !== undefined) current = replacement
      }
    } catch {
      // A rule that fails must not let through what it was meant to hide.
      return REDACTED
    }
    return current
  }

  text(text: string): string {
    let hidden = text
    for (const secret of this.#secrets) if (hidden.includes(secret)) hidden = hidden.replaceAll(secret, REDACTED)
    if (this.shapes) hidden = hideCredentials(hidden)
    for (const pattern of this.#patterns) hidden = hidden.replace(pattern, (match) => match && REDACTED)
    return hidden
  }
}
