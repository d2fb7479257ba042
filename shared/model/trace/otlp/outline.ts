import { SESSION_STATUSES, type SessionStatus } from '../../events/event.js'
import { asCount, asObject, asText, type Fields } from '../fields.js'
import { METADATA_PREFIXES, NAMES, OWN } from './attribute-names.js'
import { firstName, unpack } from './attribute-values.js'
import { inputOf, lastWords, outputOf } from './span-content.js'
import { SPAN_KIND } from './span-payload.js'
import type { SpanView } from './span-view.js'

const PARENT_IS_REMOTE = 0x200

/** Lower is better, compared place by place. */
type Rank = readonly (number | string)[]

function outranks(rank: Rank, other: Rank | undefined): boolean {
  if (!other) return true
  const place = rank.findIndex((value, index) => value !== other[index])
  return place !== -1 && (rank[place] ?? 0) < (other[place] ?? 0)
}

/** Whether a span can stand for a whole run although it names a parent, which may never be sent. */
function isEntry({ role, data }: SpanView): boolean {
  if (role === 'agent' || role === 'wrapper') return true
  return (
    data.kind === SPAN_KIND.server ||
    data.kind === SPAN_KIND.consumer ||
    ((asCount(data.flags) ?? 0) & PARENT_IS_REMOTE) > 0
  )
}

function metadataOf(attributes: Fields): Fields | undefined {
  const entries = Object.entries(asObject(unpack(attributes.metadata)) ?? {})
  for (const key of Object.keys(attributes)) {
    const prefix = METADATA_PREFIXES.find((candidate) => key.startsWith(candidate))
    if (prefix) entries.push([key.slice(prefix.length), attributes[key]])
  }
  return entries.length > 0 ? Object.fromEntries(entries) : undefined
}

function serviceOf(resource: Fields): string | undefined {
  const name = asText(resource['service.name'])
  return name?.startsWith('unknown_service') ? undefined : name
}

/**
 * What the spans of a trace say about its session. Each fact is taken from the outermost span that has it,
 * so the result does not depend on the order in which they arrive.
 */
export class Outline {
  private readonly ranks = new Map<string, Rank>()
  private readonly all = { start: Number.POSITIVE_INFINITY, end: 0 }
  private readonly entries = { start: Number.POSITIVE_INFINITY, end: 0 }
  private hasRoot = false
  private outcome: SessionStatus = 'completed'

  constructor(private readonly keepsContent: boolean) {}

  /** OTLP has no end of a trace. It is over once its root is here, or while entry spans enclose all the others. */
  get status(): SessionStatus {
    const enclosed = this.entries.start <= this.all.start && this.entries.end >= this.all.end
    return this.hasRoot || enclosed ? this.outcome : 'running'
  }

  /** Takes in a span, and returns the fields of the session that it changes. */
  add(span: SpanView, failed: boolean): Fields {
    const { attributes, role, spanId, startTime, endTime } = span
    const isRoot = span.parentId === undefined
    const entry = isEntry(span)
    this.hasRoot ||= isRoot
    for (const extent of entry ? [this.all, this.entries] : [this.all]) {
      extent.start = Math.min(extent.start, startTime)
      extent.end = Math.max(extent.end, endTime)
    }

    const level = isRoot ? 0 : entry ? 1 : 2
    const first: Rank = [level, startTime, -endTime, spanId]
    const last: Rank = [level, -endTime, startTime, spanId]
    const fields: Fields = {}
    // Reading a fact can mean parsing a prompt, so it is read only if it would be kept.
    const offer = (field: string, rank: Rank, read: () => unknown): void => {
      const value = outranks(rank, this.ranks.get(field)) ? read() : undefined
      if (value === undefined) return
      this.ranks.set(field, rank)
      fields[field] = value
    }

    const resource = asObject(span.data.resource) ?? {}
    const named = (keys: readonly string[]): string | undefined =>
      firstName(attributes, keys) ?? firstName(resource, keys)
    const agentName = (): string | undefined =>
      named(NAMES.agentName) ?? (role === 'agent' ? (named(NAMES.nodeName) ?? span.name) : undefined)
    offer('app', first, () => serviceOf(resource))
    offer('userId', first, () => named(NAMES.userId))
    offer('conversationId', first, () => named(NAMES.conversationId))
    offer('agentName', first, agentName)
    offer('agentId', first, () => named(NAMES.agentId) ?? agentName())
    offer('metadata', first, () => (level < 2 ? metadataOf(attributes) : undefined))
    if (level < 2 || (role !== 'tool' && role !== 'uncounted')) {
      offer('input', first, () => lastWords(inputOf(span), 'user'))
      if (this.keepsContent) offer('output', last, () => lastWords(outputOf(span), 'assistant'))
    }
    if (outranks(last, this.ranks.get('status'))) {
      this.ranks.set('status', last)
      this.outcome =
        SESSION_STATUSES.find((status) => status === attributes[OWN.status]) ?? (failed ? 'error' : 'completed')
    }
    return fields
  }
}
