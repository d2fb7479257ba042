import { createHash } from 'node:crypto'
import type { Fields } from '../../../shared/model/trace/fields.js'

const SLOTS = 2 ** 22

/**
 * Gives the messages of one file ids that follow from their content, so that importing the file again,
 * also after it has grown or a line of it was mended, adds only what is new.
 */
export class MessageIds {
  /**
   * Equal messages are told apart by a count. Counts share the slots of a fixed table, which bounds memory:
   * a shared slot only makes a count skip, and never gives one twice.
   */
  readonly #counts = new Uint32Array(SLOTS)
  #first: Buffer | undefined

  /** The message as JSON, with an id if it had none. */
  identify(message: Fields): string {
    const json = JSON.stringify(message)
    this.#first ??= createHash('sha256').update(json).digest()
    if ((message.sourceId ?? message.id ?? undefined) !== undefined) return json
    const hash = createHash('sha256').update(json)
    // Without a time, the same text in another file, such as the next part of a log, is another message.
    if ((message.ts ?? message.timestamp ?? message.created_at ?? undefined) === undefined) hash.update(this.#first)
    const digest = hash.digest()
    const slot = digest.readUInt32LE(16) % SLOTS
    const count = (this.#counts[slot] ?? 0) + 1
    this.#counts[slot] = count
    return JSON.stringify({ ...message, id: `import:${digest.toString('base64url', 0, 15)}:${count}` })
  }
}
