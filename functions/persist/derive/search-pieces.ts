import { hash } from 'node:crypto'
import type { MonitorEvent } from '../../../shared/model/events/event.js'
import { storableText } from '../../../shared/model/events/storable.js'
import { asId, asText } from '../../../shared/model/trace/fields.js'
import { MAX_SEARCH_LENGTH } from '../../../shared/protocol/routes/find.js'
import { searchForm } from '../../../shared/server/store/search.js'
import { eachSearchable } from './searchable.js'

const PIECE_LENGTH = 16_000
/** Text beyond this is not searched, which bounds the memory that deriving one session takes. */
const SESSION_LENGTH = 32_000_000
const REMEMBERED_TEXTS = 20_000
const HASHED_FROM = 48
/** The search form can be twice a text's length. */
const OVERLAP = 2 * MAX_SEARCH_LENGTH
/** A control character that no one searches for, so that a match never runs from one value into the next. */
const SEPARATOR = '\x1f'

/** A row of `search_text`. */
export interface Piece {
  ordinal: number
  text: string
  /** The position of the last event that added to it. */
  changedAt: number
}

const streamOf = ({ data }: MonitorEvent): string => asId(data.callId ?? data.nodeId ?? data.agentId) ?? ''

/** A session's searchable text, as a fold over its events. The same events give the same pieces, however batched. */
export class SearchPieces {
  /** The pieces not yet known to be stored, and always the last one, which is still being filled. */
  pieces: Piece[] = []
  /** Every prompt repeats the conversation before it. */
  private readonly seen = new Set<string>()
  /** Answers that are still streaming. They are added when they end, so that a token costs no write. */
  private readonly streams = new Map<string, string>()
  private streamedLength = 0
  private length = 0

  /** Roughly the bytes that this holds. */
  get size(): number {
    return this.pieces.length * PIECE_LENGTH + this.seen.size * 80 + this.streamedLength
  }

  apply(event: MonitorEvent, position: number, sessionIsFinal: boolean): void {
    if (this.length >= SESSION_LENGTH) return
    const { type, data } = event
    if (type === 'llm_delta') {
      if (data.kind !== 'thinking') this.stream(streamOf(event), data.token)
    } else if (type === 'content_chunk') this.stream(SEPARATOR, data.content)
    else eachSearchable(event, (text) => this.add(text, position))

    if (this.streams.size === 0) return
    if (sessionIsFinal) for (const key of this.streams.keys()) this.endStream(key, position)
    else if (type === 'llm_request_complete' || type === 'llm_request_error') this.endStream(streamOf(event), position)
    else if (data.isComplete === true || type === 'iteration_completed') this.endStream(SEPARATOR, position)
  }

  /** Forgets the full pieces that the first `position` events made, now that they are stored. */
  release(position: number): void {
    this.pieces = this.pieces.filter((piece, index, all) => piece.changedAt > position || index === all.length - 1)
  }

  private stream(key: string, token: unknown): void {
    const known = this.streams.get(key)
    if (known !== undefined && known.length >= SESSION_LENGTH) return
    const added = asText(token) ?? ''
    this.streams.set(key, (known ?? '') + added)
    this.streamedLength += added.length + (known === undefined ? key.length : 0)
  }

  private endStream(key: string, position: number): void {
    const text = this.streams.get(key)
    if (text === undefined) return
    this.streams.delete(key)
    this.streamedLength -= key.length + text.length
    if (text) this.add(text, position)
  }

  private add(text: string, position: number): void {
    const mark = text.length < HASHED_FROM ? text : hash('sha1', text, 'base64')
    if (this.seen.has(mark)) return
    if (this.seen.size === REMEMBERED_TEXTS) this.seen.clear()
    this.seen.add(mark)
    const folded = searchForm(text.slice(0, Math.max(0, SESSION_LENGTH - this.length)))
    this.length += folded.length
    for (let start = 0; start === 0 || start + OVERLAP < folded.length; start += PIECE_LENGTH - OVERLAP) {
      this.append(storableText(folded.slice(start, start + PIECE_LENGTH)), position)
    }
  }

  private append(text: string, changedAt: number): void {
    const last = this.pieces.at(-1)
    if (last && last.text.length + text.length < PIECE_LENGTH) {
      last.text += SEPARATOR + text
      last.changedAt = changedAt
    } else this.pieces.push({ ordinal: (last?.ordinal ?? 0) + 1, text, changedAt })
  }
}
