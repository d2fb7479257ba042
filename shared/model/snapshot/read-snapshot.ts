import { isRecord, type Snapshot, toSnapshot } from './snapshot.js'
import { indexSchema, type Part, storedContextSchema } from './stored-context.js'
import { lostValue } from './tagged.js'

/** Parts can be shared, so a small context could otherwise stand for a text of any size. */
const MAX_LENGTH = 256 * 1024 * 1024
const MAX_PARTS = 2_000_000

/** A snapshot that is damaged, or in a format that this version does not know. */
export class UnreadableSnapshot extends Error {
  override readonly name = 'UnreadableSnapshot'
  readonly code = 'snapshot_unreadable'
}

/** Finds parts by hash, and opens a further context only when one is wanted. */
class PartFinder {
  #length = 0
  #visited = 0

  constructor(
    private readonly contexts: AsyncIterator<unknown> | Iterator<unknown>,
    private readonly parts: Map<string, Part>,
  ) {}

  add(context: unknown): void {
    const parts = storedContextSchema.safeParse(context).data?.parts ?? {}
    for (const [hash, part] of Object.entries(parts)) this.parts.set(hash, part)
  }

  /** The text behind a hash, or undefined if a part of it is in no context. */
  async text(root: string): Promise<string | undefined> {
    const pieces: string[] = []
    const wanted = [root]
    for (let hash = wanted.pop(); hash !== undefined; hash = wanted.pop()) {
      while (!this.parts.has(hash)) {
        const next = await this.contexts.next()
        if (next.done) return undefined
        this.add(next.value)
      }
      const part = this.parts.get(hash) as Part
      if (typeof part === 'string') pieces.push(part)
      else for (const child of part.toReversed()) wanted.push(child)
      if (typeof part === 'string') this.#length += part.length
      else this.#visited += part.length
      if (this.#length > MAX_LENGTH || this.#visited > MAX_PARTS) {
        throw new UnreadableSnapshot('The snapshot is too large to read.')
      }
    }
    return pieces.join('')
  }
}

function parse(json: string): unknown {
  try {
    return JSON.parse(json)
  } catch {
    throw new UnreadableSnapshot('The snapshot is damaged: its parts do not make up JSON.')
  }
}

async function assemble(root: string, finder: PartFinder): Promise<Snapshot> {
  const indexText = await finder.text(root)
  const index = indexSchema.safeParse(indexText && parse(indexText)).data
  if (!index) throw new UnreadableSnapshot('The snapshot needs an earlier one that never arrived.')
  const fields = new Map<string, unknown>()
  const variables = new Map<string, unknown>()
  for (const { field, key, hash, value } of index) {
    const json = hash === undefined ? undefined : await finder.text(hash)
    if (hash !== undefined && json === undefined && (field === 'results' || field === 'conversation')) {
      throw new UnreadableSnapshot(`The snapshot's ${field} needs an earlier snapshot that never arrived.`)
    }
    const restored = hash === undefined ? value : json === undefined ? lostValue('missing') : parse(json)
    if (key === undefined) fields.set(field, restored)
    else variables.set(key, restored)
  }
  return toSnapshot({ ...Object.fromEntries(fields), variables: Object.fromEntries(variables) })
}

/**
 * The snapshot behind a context. A context that the SDK did not write is read as `{ variables, conversation }`.
 *
 * @param others The session's other contexts, best from the one before this backwards. They are read only as needed.
 * @param known Parts found so far. Share it between reads of one session, and leave out the contexts already read.
 * @throws UnreadableSnapshot
 */
export async function readSnapshot(
  context: unknown,
  others: AsyncIterable<unknown> | Iterable<unknown> = [],
  known = new Map<string, Part>(),
): Promise<Snapshot> {
  if (!isRecord(context) || !('tracewireSnapshot' in context)) return toSnapshot(context)
  const stored = storedContextSchema.safeParse(context).data
  if (!stored) throw new UnreadableSnapshot('The snapshot is damaged, or from a newer SDK than this server can read.')
  const contexts = Symbol.asyncIterator in others ? others[Symbol.asyncIterator]() : others[Symbol.iterator]()
  const finder = new PartFinder(contexts, known)
  finder.add(stored)
  try {
    return await assemble(stored.root, finder)
  } finally {
    await contexts.return?.()
  }
}
