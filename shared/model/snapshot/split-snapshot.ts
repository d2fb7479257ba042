import { hash } from 'node:crypto'
import { chunkText } from './chunk-text.js'
import type { Snapshot } from './snapshot.js'
import { type Part, type Section, SNAPSHOT_FORMAT, type StoredContext } from './stored-context.js'

const INLINE_LENGTH = 128
const FAN_OUT = 16

/** A snapshot's values as JSON texts. */
export function sectionsOf({ variables, ...fields }: Snapshot): Section[] {
  return [
    ...Object.entries(fields).flatMap(([field, value]) =>
      value === undefined ? [] : [{ field, json: JSON.stringify(value) }],
    ),
    ...Object.entries(variables).map(([key, value]) => ({
      field: 'variables',
      key,
      json: JSON.stringify(value ?? null),
    })),
  ]
}

/** Turns the snapshots of one session into contexts that each carry only what the earlier ones did not. */
export class SnapshotSplitter {
  #sent = new Set<string>()
  /** The last snapshot's large values. Comparing a text is far cheaper than cutting and hashing it again. */
  #previous = new Map<string, { json: string; hash: string }>()

  split(sections: readonly Section[]): StoredContext {
    const parts: Record<string, Part> = {}
    const previous = this.#previous
    this.#previous = new Map()
    const index = sections.map(({ field, key, json }) => {
      const name = JSON.stringify({ field, key }).slice(0, -1)
      if (json.length <= INLINE_LENGTH) return `${name},"value":${json}}`
      const known = previous.get(name)
      const stored = known?.json === json ? known : { json, hash: this.#addText(json, parts) }
      this.#previous.set(name, stored)
      return `${name},"hash":"${stored.hash}"}`
    })
    return { tracewireSnapshot: SNAPSHOT_FORMAT, root: this.#addText(`[${index.join(',')}]`, parts), parts }
  }

  /** Call when a context did not arrive: the next one is then whole. */
  forget(): void {
    this.#sent.clear()
    this.#previous.clear()
  }

  #addText(text: string, parts: Record<string, Part>): string {
    let level = chunkText(text).map((chunk) => this.#add(chunk, parts))
    while (level.length > 1) {
      const below = level
      level = []
      for (let start = 0; start < below.length; start += FAN_OUT) {
        level.push(this.#add(below.slice(start, start + FAN_OUT), parts))
      }
    }
    return level[0] as string
  }

  #add(part: Part, parts: Record<string, Part>): string {
    const [kind, content] = typeof part === 'string' ? ['t', part] : ['l', part.join()]
    const name = kind + hash('sha256', content, 'base64url').slice(0, 21)
    if (!this.#sent.has(name)) parts[name] = part
    this.#sent.add(name)
    return name
  }
}
