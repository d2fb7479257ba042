import { createHash, type Hash } from 'node:crypto'
import { isSecretHeader } from '../../model/redaction/credentials.js'
import { digestOf } from '../../model/snapshot/call-key.js'
import type { Redactor } from './redactor.js'
import { serialise } from './serialise.js'

const MAX_COPIED_VALUES = 10_000
const MAX_COPIED_DEPTH = 64
/** Holds a prompt's place while the rest of a request is written. */
const GAP = 7_305_918_264_051_377

/** One message of a prompt, serialised and redacted. */
export interface PromptMessage {
  json: string
  bytes: number
  /** What it was written from, if that is plain data. */
  source?: Pick<Copy, 'matches'>
}

/** A list of messages, whose whole text is made only on demand. */
export class Prompt {
  constructor(readonly messages: readonly PromptMessage[]) {}

  get bytes(): number {
    return this.messages.reduce((sum, { bytes }) => sum + bytes + 1, 1)
  }

  get json(): string {
    return `[${this.messages.map(({ json }) => json).join(',')}]`
  }
}

const isObject = (value: unknown): value is Record<string, unknown> => typeof value === 'object' && value !== null

/** The shape of plain data at one time. It shares the strings, so comparing an unchanged one reads no text. */
class Copy {
  readonly #prototype: unknown
  readonly #keys?: string[]
  readonly #values: unknown[]

  /** Throws for what is not plain data, or is too much of it. */
  constructor(object: object, budget = { values: MAX_COPIED_VALUES }, depth = 0) {
    this.#prototype = Object.getPrototypeOf(object)
    if (!Array.isArray(object)) this.#keys = Object.keys(object)
    const values: unknown[] = Array.isArray(object) ? object : Object.values(object)
    budget.values -= values.length
    const plain = !this.#keys || this.#prototype === Object.prototype || this.#prototype === null
    if (!plain || 'toJSON' in object || budget.values < 0 || depth > MAX_COPIED_DEPTH) throw new RangeError('not plain')
    this.#values = Array.from(values, (value) => (isObject(value) ? new Copy(value, budget, depth + 1) : value))
  }

  matches(other: unknown): boolean {
    if (!isObject(other) || Object.getPrototypeOf(other) !== this.#prototype) return false
    const keys = this.#keys && Object.keys(other)
    if ((keys ?? other).length !== this.#values.length) return false
    for (let index = 0; index < this.#values.length; index++) {
      if (keys?.[index] !== this.#keys?.[index]) return false
      const [was, is] = [this.#values[index], other[keys?.[index] ?? index]]
      if (was instanceof Copy ? !was.matches(is) : was !== is) return false
    }
    return true
  }
}

function copyOf(message: unknown): PromptMessage['source'] {
  if (!isObject(message)) return { matches: (other) => other === message }
  try {
    return new Copy(message)
  } catch {
    return undefined
  }
}

/** Writes one task's prompts. A message that is as it was in an earlier call is not serialised or redacted again. */
export class PromptWriter {
  #last: readonly PromptMessage[] = []
  #byObject = new WeakMap<object, PromptMessage>()
  #revision = 0
  #hashed?: { lead: string; messages: readonly PromptMessage[]; hash: Hash }

  constructor(private readonly redactor: Redactor) {}

  /** Undefined unless it is a list whose items can be written one by one. */
  write(list: unknown, key = 'messages'): Prompt | undefined {
    if (this.#revision !== this.redactor.revision) {
      this.#revision = this.redactor.revision
      this.#last = []
      this.#byObject = new WeakMap()
    }
    try {
      if (!Array.isArray(list) || this.redactor.value(list, key) !== list) return undefined
      if (isSecretHeader(list[0])) return undefined
      const messages: PromptMessage[] = []
      for (const message of list) messages.push(this.#message(message, this.#last[messages.length]))
      this.#last = messages
      return new Prompt(messages)
    } catch {
      return undefined
    }
  }

  /** `digestOf(lead + prompt.json + tail)`, which hashes only the new messages of a history that has grown. */
  digest(lead: string, { messages }: Prompt, tail = ''): string {
    const before = this.#hashed
    const grown = before?.lead === lead && before.messages.every(({ json }, index) => json === messages[index]?.json)
    const hash = grown ? before.hash : createHash('sha256').update(`${lead}[`)
    for (let index = grown ? before.messages.length : 0; index < messages.length; index++) {
      hash.update(`${index === 0 ? '' : ','}${messages[index]?.json}`)
    }
    this.#hashed = { lead, messages, hash }
    return hash.copy().update(`]${tail}`).digest('base64url').slice(0, 32)
  }

  /** `digestOf(lead + serialise(request).json)`. Its `prompt` or `messages` is written and hashed as it grows. */
  digestRequest(lead: string, request: unknown): string {
    const { redactor } = this
    try {
      const plain = isObject(request) && Object.getPrototypeOf(request) === Object.prototype
      const key = plain && 'prompt' in request ? 'prompt' : 'messages'
      const prompt = plain && redactor.value(request, '') === request && this.write(request[key], key)
      if (prompt) {
        const [before, after, ...more] = serialise({ ...request, [key]: GAP }, redactor).json.split(String(GAP))
        if (after !== undefined && more.length === 0) return this.digest(lead + before, prompt, after)
      }
    } catch {
      // A getter threw, which `serialise` can describe.
    }
    return digestOf(lead + serialise(request, redactor).json)
  }

  #message(message: unknown, inItsPlace?: PromptMessage): PromptMessage {
    if (inItsPlace?.source?.matches(message)) return inItsPlace
    const moved = isObject(message) ? this.#byObject.get(message) : undefined
    if (moved?.source?.matches(message)) return moved
    const { json } = serialise(message, this.redactor)
    const written = { json, bytes: Buffer.byteLength(json), source: copyOf(message) }
    if (isObject(message)) this.#byObject.set(message, written)
    return written
  }
}
