import { randomBytes } from 'node:crypto'
import type { Prompt } from '../serialise/prompt.js'

/** The pool keeps its texts in memory, so past this size a task starts another. */
const POOL_BYTES = 64 * 1024 * 1024

/** The messages that one task has sent, numbered. Its name is random, since another process may add to the session. */
export class SentMessages {
  /** Set once an event that added to it is lost. Nothing may refer to it after that. */
  broken = false
  readonly #name = randomBytes(9).toString('base64url')
  readonly #texts: string[] = []
  readonly #positions = new Map<string, number>()
  #bytes = 0

  get usable(): boolean {
    return !this.broken && this.#bytes < POOL_BYTES
  }

  /** The JSON of a message's `sharedMessages`, with only the texts that were not sent before. */
  share(prompt: Prompt): string {
    const at = this.#texts.length
    const ranges: [start: number, count: number][] = []
    const used = new Uint8Array(at + prompt.messages.length)
    let next = 0
    for (const { json, bytes } of prompt.messages) {
      let position = this.#texts[next] === json ? next : this.#positions.get(json)
      if (position === undefined || used[position]) {
        position = this.#texts.push(json) - 1
        this.#positions.set(json, position)
        this.#bytes += bytes
      }
      used[position] = 1
      const range = ranges.at(-1)
      if (range && position === next) range[1]++
      else ranges.push([position, 1])
      next = position + 1
    }
    return `{"pool":"${this.#name}","at":${at},"add":[${this.#texts.slice(at).join(',')}],"ranges":${JSON.stringify(ranges)}}`
  }
}
