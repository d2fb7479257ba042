import { quote } from '../../model/events/quote.js'
import { isSecretHeader, REDACTED } from '../../model/redaction/credentials.js'
import { lostValue, readable, TAG } from '../../model/snapshot/tagged.js'
import { describeObject } from './describe-object.js'
import type { Redactor } from './redactor.js'

/** Leaves room for the message around a value under the server's limit of 128 levels. */
const MAX_DEPTH = 120
/** Shared references can make a small object stand for an endless text. */
const MAX_VALUES = 4_000_000
const MAX_CHARACTERS = 128 * 1024 * 1024
const SHORT_ITEM = 4096
const TOO_LARGE = Symbol('too large')

/** A value as JSON text, made once and spliced into every message that shows it. */
export class Serialised {
  #json?: string

  constructor(
    /** With the tags from which a replay restores it. */
    readonly exact: string,
    /** Whether there are any tags. */
    readonly tagged: boolean,
  ) {}

  /** As a person should see it. */
  get json(): string {
    this.#json ??= this.tagged ? JSON.stringify(readable(JSON.parse(this.exact))) : this.exact
    return this.#json
  }
}

function isPlain(object: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(object)
  const bare = prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null
  return bare && typeof (object as { toJSON?: unknown }).toJSON !== 'function' && !(Symbol.asyncIterator in object)
}

/** One pass that redacts and writes. */
class Writer {
  tagged = false
  readonly #ancestors: object[] = []
  #values = 0
  #characters = 0

  constructor(private readonly redactor: Redactor) {}

  /** The JSON of `holder[key]`, or undefined if that is undefined. */
  field(holder: object, key: string | number, name = typeof key === 'string' ? key : ''): string | undefined {
    const depth = this.#ancestors.length
    try {
      const value: unknown = (holder as Record<string, unknown>)[key]
      const allowed = this.redactor.value(value, name)
      if (Object.is(allowed, value)) return value === undefined ? undefined : this.#write(value)
      return this.#tag('redacted', this.#write(allowed))
    } catch (error) {
      if (error === TOO_LARGE) throw error
      this.#ancestors.length = depth
      return this.#tag('unreadable', this.#text(`[Unreadable: ${error instanceof Error ? error.message : 'it threw'}]`))
    }
  }

  #tag(tag: string, json: string): string {
    this.tagged = true
    return `{"${TAG}":"${tag}","value":${json}}`
  }

  #count(text: string): string {
    this.#characters += text.length
    if (this.#characters > MAX_CHARACTERS) throw TOO_LARGE
    return text
  }

  #text(text: string): string {
    const hidden = this.redactor.text(this.#count(text))
    return hidden === text ? quote(text) : this.#tag('redacted', JSON.stringify(hidden))
  }

  #write(value: unknown): string {
    if (++this.#values > MAX_VALUES) throw TOO_LARGE
    switch (typeof value) {
      case 'string':
        return this.#text(value)
      case 'number':
        return Number.isFinite(value) ? String(value) : this.#tag('number', `"${value}"`)
      case 'boolean':
        return String(value)
      case 'bigint':
        return this.#tag('bigint', `"${value}"`)
      case 'undefined':
        return this.#tag('undefined', 'null')
      case 'object':
        return value === null ? 'null' : this.#nested(value)
      case 'function':
        return this.#tag('function', JSON.stringify(`[Function ${value.name || 'anonymous'}]`))
      default:
        return this.#tag('function', this.#text(String(value)))
    }
  }

  #nested(object: object): string {
    if (this.#ancestors.includes(object)) return this.#tag('cycle', '"[Circular]"')
    if (this.#ancestors.length >= MAX_DEPTH) return this.#tag('too_deep', '"[Too deep]"')
    this.#ancestors.push(object)
    let json: string
    if (Array.isArray(object)) json = this.#array(object)
    else if (isPlain(object)) json = this.#object(object)
    else {
      const { tag, value } = describeObject(object)
      json = this.#tag(
        tag,
        tag === 'buffer' || tag === 'bytes' ? `"${this.#count(value as string)}"` : this.#write(value),
      )
    }
    this.#ancestors.pop()
    return json
  }

  #array(array: unknown[]): string {
    if (array.length > MAX_VALUES) throw TOO_LARGE
    if (array.length === 2 && isSecretHeader(array[0])) {
      return `[${JSON.stringify(array[0])},${this.#tag('redacted', `"${REDACTED}"`)}]`
    }
    let json = ''
    for (let index = 0; index < array.length; index++) {
      const item = this.field(array, index) ?? this.#write(undefined)
      // Measuring a text joins the pieces that it was built from, so they die young and cost the collector little.
      if (item.length < SHORT_ITEM) Buffer.byteLength(item)
      json += index === 0 ? item : `,${item}`
    }
    return `[${json}]`
  }

  #object(object: object): string {
    const keys = Object.keys(object)
    const clashes = keys.includes(TAG)
    let json = ''
    let renamed = false
    for (const key of keys) {
      const value = this.field(object, key)
      if (value === undefined) continue
      const name = this.redactor.text(key)
      renamed ||= name !== key
      const quoted = quote(name)
      json += (json === '' ? '' : ',') + (clashes ? `[${quoted},${value}]` : `${quoted}:${value}`)
    }
    json = clashes ? this.#tag('object', `[${json}]`) : `{${json}}`
    return renamed ? this.#tag('redacted', json) : json
  }
}

/**
 * Serialises and redacts any value without changing it. Never throws.
 *
 * @param key The name under which the value is sent, for the rules that go by name.
 */
export function serialise(value: unknown, redactor: Redactor, key = ''): Serialised {
  const writer = new Writer(redactor)
  try {
    const exact = writer.field([value], 0, key)
    return exact === undefined
      ? new Serialised(`{"${TAG}":"undefined","value":null}`, true)
      : new Serialised(exact, writer.tagged)
  } catch {
    return new Serialised(JSON.stringify(lostValue('too_large')), true)
  }
}
