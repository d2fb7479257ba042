import { hideCredentials } from './credentials.js'
import { isSecretKey } from './names.js'
import { REDACTED } from './values.js'

/** What an operator can change about the redaction of OTLP data. */
export interface RedactionSettings {
  otlpRedactKeys?: readonly string[]
  otlpRedactPattern?: string
  otlpRedactShapes?: 'on' | 'off'
}

/** Any request header may hold a credential under a name of its own, so all of them are hidden. */
const HEADER = /(?:^|\.)(?:request\.headers?|(?:llm|extra|default)[._]headers)(?:\.|$)|\.(?:set[-_])?cookie$/i

/** The built-in rules for OTLP attributes together with the operator's. */
export class AttributeRules {
  readonly #keys: string[]
  readonly #pattern?: RegExp
  readonly #shapes: boolean

  constructor({ otlpRedactKeys = [], otlpRedactPattern, otlpRedactShapes }: RedactionSettings = {}) {
    this.#keys = otlpRedactKeys.map((key) => `.${key.toLowerCase()}`)
    this.#pattern = otlpRedactPattern === undefined ? undefined : new RegExp(otlpRedactPattern, 'g')
    this.#shapes = otlpRedactShapes !== 'off'
  }

  /** Whether the whole value of an attribute with this name is hidden. */
  hides(key: string): boolean {
    return HEADER.test(key) || isSecretKey(key) || this.#isListed(key)
  }

  /** The text to store in place of this one. */
  text(text: string): string {
    const hidden = this.#shapes ? hideCredentials(text) : text
    return this.#pattern || this.#keys.length > 0 ? this.#applyOwn(hidden) : hidden
  }

  #isListed(key: string): boolean {
    return this.#keys.some((ending) => `.${key.toLowerCase()}`.endsWith(ending))
  }

  /** In JSON the rules see each value alone, so that no match takes a quote or a comma with it. */
  #applyOwn(text: string): string {
    if (!/^\s*[[{"]/.test(text)) return this.#replace(text)
    let changed = false
    const hide = (key: string, value: unknown): unknown => {
      const hidden = this.#hideValue(key, value)
      changed ||= hidden !== value
      return hidden
    }
    try {
      const parsed: unknown = JSON.parse(text, hide)
      return changed ? JSON.stringify(parsed) : text
    } catch (error) {
      // JSON that nests too deeply to be walked must not let through what a rule was meant to hide.
      return error instanceof SyntaxError ? this.#replace(text) : REDACTED
    }
  }

  #hideValue(key: string, value: unknown): unknown {
    if (value === null) return value
    if (this.#isListed(key)) return REDACTED
    if (typeof value === 'string') return this.#applyOwn(value)
    if (typeof value === 'number') return this.#replace(String(value)) === String(value) ? value : REDACTED
    if (typeof value !== 'object' || Array.isArray(value)) return value
    if (Object.keys(value).every((name) => this.#replace(name) === name)) return value
    return Object.fromEntries(Object.entries(value).map(([name, inner]) => [this.#replace(name), inner]))
  }

  #replace(text: string): string {
    return this.#pattern ? text.replace(this.#pattern, (match) => match && REDACTED) : text
  }
}
