import { hash } from 'node:crypto'
import { type SQL, sql } from 'drizzle-orm'
import type { SessionKey } from '../../shared/model/events/session-key.js'
import type { AcceptedEvent } from '../../shared/model/events/to-event.js'
import { chunkText } from '../../shared/model/snapshot/chunk-text.js'
import { OTLP_SPAN } from '../../shared/model/trace/otlp/span-payload.js'
import type { StringPlaces } from '../../shared/server/store/schema/events.js'
import { LONG_STRING, replaceLongStrings } from './replace-long-strings.js'

/** The events in which a producer repeats a conversation. */
const REPEATING = new Set([OTLP_SPAN, 'llm_request_start', 'prompt_build'])
/** The events that hold a call's result, which a later prompt holds once more. */
const RESULTS = new Set(['tool_call_complete', 'llm_request_complete', 'command_committed'])
/** Before an object in a list, also in JSON within a string, and before the end of such a string's list. */
const MESSAGE_EDGE = /[[,] ?\{\\?"|\]"[,}]/g
const MIN_PART = 512
/** A smaller payload is cheaper whole, and a larger one is a file. */
const CHUNKED_SIZE = { min: 16 * 1024, max: 32 * 1024 * 1024 }
/** Hashes in a list, on average and at most. */
const LIST = { usual: 16, longest: 64 }
const HASH_LENGTH = 16

/** An event as it is written. With `chunks`, its row has no `data`. */
export interface EventToStore extends AcceptedEvent {
  chunks?: string
  strings?: StringPlaces
}

/** Cuts JSON between messages, so that neither a call's own fields nor its newest message change an earlier chunk. */
function atMessages(json: string): string[] {
  const parts: string[] = []
  let start = 0
  for (const { index } of json.matchAll(MESSAGE_EDGE)) {
    if (start > 0 && index - start < MIN_PART) continue
    parts.push(json.slice(start, index))
    start = index
  }
  return [...parts, json.slice(start)]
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

  /** @param isLong Whether the session has enough events for sharing single strings to pay. */
  constructor(
    private readonly key: SessionKey,
    private readonly isLong: boolean,
  ) {}

  get isEmpty(): boolean {
    return this.#texts.size === 0
  }

  cut(accepted: AcceptedEvent): EventToStore {
    const { event, size, dataJson } = accepted
    if (event.shared || RESULTS.has(event.type)) return this.#shareStrings(accepted)
    const fits = size >= CHUNKED_SIZE.min && size <= CHUNKED_SIZE.max
    if (!fits || !REPEATING.has(event.type)) return accepted
    let hashes = atMessages(dataJson ?? JSON.stringify(event.data))
      .flatMap(chunkText)
      .map(this.#keep)
    let depth = 1
    for (; hashes.length > LIST.usual; depth++) hashes = toLists(hashes).map(this.#keep)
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

  /** The SQL function `join_strings` is the inverse. */
  #shareStrings(accepted: AcceptedEvent): EventToStore {
    const { event, size } = accepted
    if (!this.isLong || size < LONG_STRING || size > CHUNKED_SIZE.max) return accepted
    const column = event.shared ? 'shared' : 'data'
    const { value, paths } = replaceLongStrings(event[column], this.#keep)
    if (paths.length === 0) return accepted
    return { ...accepted, event: { ...event, [column]: value }, dataJson: undefined, strings: { [column]: paths } }
  }

  readonly #keep = (text: string): string => {
    const name = hash('sha256', text, 'base64url').slice(0, HASH_LENGTH)
    this.#texts.set(name, text)
    return name
  }
}
