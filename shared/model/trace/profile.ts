import { asIds, asName, asObject, type Fields, pick, preview } from './fields.js'
import type { LogEntry } from './log-entry.js'
import type { SnapshotEntry } from './session.js'
import type { Span } from './span.js'
import type { SpanEvents } from './span-events.js'

const MAX_INPUT_LENGTH = 500
const MAX_GOAL_LENGTH = 20_000
const NAMES = ['app', 'userId', 'agentId', 'agentName', 'conversationId', 'replayOf', 'environment', 'release'] as const
const MAX_TAGS = 100
const CONTENT = ['input', 'output', 'fileUrls', 'messageType', 'responseType', 'isStreaming']

/** What a session's events say about the session as a whole. */
export class Profile {
  readonly names: Partial<Record<(typeof NAMES)[number], string>> = {}
  readonly snapshots: SnapshotEntry[] = []
  /** The whole input and output, and how they were sent. Filled only in a fold with content. */
  readonly content: Fields = {}
  /** The position of the last event that changed a name or the allowed tools, which every call's row repeats. */
  changedAt = 0
  workflow?: unknown
  /** The start of the input. */
  input?: string
  /** The input as text: whole in a fold with content, and otherwise up to a bound that few goals reach. */
  goal?: string
  /** Sorted, each once. Undefined if there are none. */
  tags?: string[]
  allowedTools?: ReadonlySet<string>
  private readonly merged = new Map<string, unknown>()
  private mergedObject?: Fields

  constructor(
    private readonly keepsContent: boolean,
    private readonly entry: () => LogEntry,
    private readonly events: SpanEvents,
  ) {}

  get metadata(): Fields {
    this.mergedObject ??= Object.fromEntries(this.merged)
    return this.mergedObject
  }

  /** Whether a span is a call of a tool outside the session's `allowedTools`. */
  forbids(span: Span): boolean {
    return span.type === 'tool' && span.name !== undefined && this.allowedTools?.has(span.name) === false
  }

  /** Takes the fields of a `session` message. A later value replaces an earlier one; `metadata` and `tags` add up. */
  describe(fields: Fields): void {
    for (const name of NAMES) {
      const value = asName(fields[name])
      if (value === undefined || value === this.names[name]) continue
      this.names[name] = value
      this.changedAt = this.entry().position
    }
    const allowedTools = asIds(fields.allowedTools)
    if (allowedTools) {
      this.allowedTools = new Set(allowedTools.map((name) => asName(name) ?? name))
      this.changedAt = this.entry().position
    }
    const tags = asIds(fields.tags)?.flatMap((tag) => asName(tag) ?? [])
    if (tags?.length) this.tags = [...new Set([...(this.tags ?? []), ...tags])].sort().slice(0, MAX_TAGS)
    for (const [key, value] of Object.entries(asObject(fields.metadata) ?? {})) {
      this.merged.set(key, value)
      this.mergedObject = undefined
    }
    const goal = preview(fields.input, this.keepsContent ? Number.POSITIVE_INFINITY : MAX_GOAL_LENGTH)
    this.goal = goal ?? this.goal
    this.input = preview(goal, MAX_INPUT_LENGTH) ?? this.input
    for (const field of ['input', 'output'] as const)
      if ((fields[field] ?? null) !== null) this.events.noteSession(field)
    if (this.keepsContent) Object.assign(this.content, pick(fields, CONTENT))
  }
}
