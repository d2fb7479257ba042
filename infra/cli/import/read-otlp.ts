import { ENVELOPE } from '../../../shared/model/otlp/envelope.js'
import { parseOtlpJson } from '../../../shared/model/otlp/parse-json.js'
import { SpanWriter } from '../../../shared/model/otlp/span-writer.js'
import { type Entry, parseCut } from './entry.js'
import type { Cut, JsonCursor } from './json-cursor.js'

/** The server applies its own limits. This depth is the highest that it can be set to. */
const LIMITS = { maxDepth: 1000, maxMessageBytes: Number.POSITIVE_INFINITY }
/** Spans wait for a resource or scope that is written after them, up to this much text. */
const MAX_HELD = 8 * 1024 * 1024

interface Scope {
  value?: unknown
  writer?: SpanWriter
}

/** The spans of one entry of `resourceSpans`, in whatever order its fields are written. */
class ResourceReader {
  #resource: unknown
  #held: { cut: Cut; scope: Scope }[] = []
  #heldLength = 0

  constructor(private readonly cursor: JsonCursor) {}

  async *read(): AsyncGenerator<Entry> {
    try {
      for await (const key of this.cursor.keys()) {
        if (key === 'resource') this.#resource = yield* this.#readOrigin()
        else if (!ENVELOPE.scopeSpans.includes(key)) await this.cursor.cut()
        else for await (const _ of listOrNull(this.cursor)) yield* this.#readScope()
      }
    } finally {
      // Also after a break in the text: the spans before it are whole.
      yield* this.#release()
    }
  }

  async *#readScope(): AsyncGenerator<Entry> {
    const scope: Scope = {}
    for await (const key of this.cursor.keys()) {
      if (ENVELOPE.scope.includes(key)) scope.value = yield* this.#readOrigin()
      else if (key !== 'spans') await this.cursor.cut()
      else {
        for await (const _ of listOrNull(this.cursor)) {
          const cut = await this.cursor.cut()
          this.#held.push({ cut, scope })
          this.#heldLength += cut.json.length
          if ((this.#resource && scope.value) || this.#heldLength > MAX_HELD) yield* this.#release()
        }
      }
    }
  }

  async *#readOrigin(): AsyncGenerator<Entry, unknown> {
    const parsed = parseCut(await this.cursor.cut(), parseOtlpJson)
    if ('value' in parsed) return parsed.value
    yield parsed
    return undefined
  }

  *#release(): Generator<Entry> {
    this.#heldLength = 0
    for (const { cut, scope } of this.#held.splice(0)) {
      scope.writer ??= new SpanWriter(this.#resource, scope.value, LIMITS)
      const parsed = parseCut(cut, parseOtlpJson)
      yield { line: cut.line, ...('value' in parsed ? scope.writer.write(parsed.value) : parsed) }
    }
  }
}

/** Go writes an empty list as `null`. */
async function* listOrNull(cursor: JsonCursor): AsyncGenerator<void> {
  if ((await cursor.peek()) === 'n') await cursor.cut()
  else yield* cursor.elements()
}

/** The spans in the `resourceSpans` list that the cursor stands before, as the messages that `/v1/traces` makes. */
export async function* readResourceSpans(cursor: JsonCursor): AsyncGenerator<Entry> {
  for await (const _ of listOrNull(cursor)) yield* new ResourceReader(cursor).read()
}
