import { hash } from 'node:crypto'
import { type SQL, sql } from 'drizzle-orm'
import type { SessionKey } from '../../shared/model/events/session-key.js'
import type { AcceptedEvent } from '../../shared/model/events/to-event.js'
import { chunkText } from '../../shared/model/snapshot/chunk-text.js'
import { OTLP_SPAN } from '../../shared/model/trace/otlp/span-payload.js'

/** The events in which a producer repeats a conversation. */
const REPEATING = new Set([OTLP_SPAN, 'llm_request_start', 'prompt_build'])
/** A smaller payload is cheaper whole, and a larger one is a file. */
const CHUNKED_SIZE = { min: 16 * 1024, max: 32 * 1024 * 1024 }
/** Hashes in a list, on average and at most. */
const LIST = { usual: 16, longest: 64 }
const HASH_LENGTH = 16

/** An event as it is written. With `chunks`, its row has no `data`. */
export interface EventToStore extends AcceptedEvent {
  chunks?: string
}

/** Groups hashes where their own values say to, so that a list which grows keeps its earlier groups. */
function toLists(hashes: string[]): string[] {
  const lists: string[] = []
  let start = 0
  for (const [index, name] of hashes.entries()) {
    const count = index + 1 - start
    const ends = count > 1 && name.charCodeAt(0) % LIST.usual === 0
    if (!ends && count < LIST.longest && index < hashes.length - 1) continue
    lists.push(`${hashes.slice(start, index + 1).join(' ')} `)
    start = index + 1
  }
  return lists
}

/**
 * Cuts a session's large payloads into chunks, which `text_chunks` holds once each. A long list of hashes is itself
 * stored in chunks, so a row stays small however long its prompt. The SQL function `join_chunks` is the inverse.
 */
export class PayloadChunks {
  readonly #texts = new Map<string, string>()

  constructor(private readonly key: SessionKey) {}

  get isEmpty(): boolean {
    return this.#texts.size === 0
  }

  cut(accepted: AcceptedEvent): EventToStore {
    const { event, size, dataJson } = accepted
    const fits = size >= CHUNKED_SIZE.min && size <= CHUNKED_SIZE.max
    if (!fits || event.shared || !REPEATING.has(event.type)) return accepted
    let hashes = this.#keep(chunkText(dataJson ?? JSON.stringify(event.data)))
    let depth = 1
    for (; hashes.length > LIST.usual; depth++) hashes = this.#keep(toLists(hashes))
    return { ...accepted, chunks: `${depth} ${hashes.join(' ')}` }
  }

  /** Run it with the session's row in `session_logs` locked, or a deletion could take a chunk that it found stored. */
  insert(): SQL {
    return sql`
      insert into text_chunks (project, session_id, hash, text)
      select ${this.key.project}, ${this.key.sessionId}, key, value
      from json_each_text(${JSON.stringify(Object.fromEntries(this.#texts))}::json)
      on conflict do nothing`
  }

  #keep(texts: string[]): string[] {
    return texts.map((text) => {
      const name = hash('sha256', text, 'base64url').slice(0, HASH_LENGTH)
      this.#texts.set(name, text)
      return name
    })
  }
}
