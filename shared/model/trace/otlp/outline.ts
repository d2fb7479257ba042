import { SESSION_STATUSES, type SessionStatus } from '../../events/event.js'
import { asCount, asIds, asObject, asText, type Fields } from '../fields.js'
import { METADATA_PREFIXES, NAMES, OWN } from './attribute-names.js'
import { firstName, firstOf, unpack, withPrefix } from './attribute-values.js'
import type { SpanView } from './emitters/emitter.js'
import type { LoggedCall } from './logged-messages.js'
import { outranks, type Rank } from './rank.js'
import { inputOf, lastWords, outputOf, wordsOf } from './span-content.js'
import { SPAN_KIND } from './span-payload.js'

const PARENT_IS_REMOTE = 0x200
/** The levels of a rank. What an emitter says about the trace itself comes first, and log records last. */
const LEVEL = { trace: -1, root: 0, entry: 1, inner: 2, log: 3 }

/** Whether a span can stand for a whole run although it names a parent, which may never be sent. */
function isEntry({ role, data, entry }: SpanView): boolean {
  if (entry || role === 'agent' || role === 'wrapper') return true
  return (
    data.kind === SPAN_KIND.server ||
    data.kind === SPAN_KIND.consumer ||
    ((asCount(data.flags) ?? 0) & PARENT_IS_REMOTE) > 0
  )
}

function metadataOf(attributes: Fields): Fields {
  const parts = [asObject(unpack(attributes.metadata)), ...METADATA_PREFIXES.map((key) => withPrefix(attributes, key))]
  return Object.fromEntries(parts.flatMap((part) => Object.entries(part ?? {})))
}

/** Tags come as a list, as its JSON, or with commas between them. */
function tagsOf(value: unknown): string[] {
  const list = unpack(value)
  return asIds(typeof list === 'string' ? list.split(',').map((tag) => tag.trim()) : list) ?? []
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
  /** When a graph was last interrupted, and when a node that was not interrupted last started. */
  private interruptedAt = 0
  private resumedAt = 0
  private outcome: SessionStatus = 'completed'

  /** OTLP has no end of a trace. It is over once its root is here, or while entry spans enclose all the others. */
  get status(): SessionStatus {
    const enclosed = this.entries.start <= this.all.start && this.entries.end >= this.all.end
    if (!this.hasRoot && !enclosed) return 'running'
    return this.outcome === 'completed' && this.interruptedAt > this.resumedAt ? 'paused' : this.outcome
  }

  /** Takes in a span, and returns the fields of the session that it changes. */
  add(span: SpanView, failed: boolean): Fields {
    const { attributes, role, spanId, startTime, endTime, trace } = span
    const isRoot = span.parentId === undefined
    const entry = isEntry(span)
    this.hasRoot ||= isRoot
    for (const extent of entry ? [this.all, this.entries] : [this.all]) {
      extent.start = Math.min(extent.start, startTime)
      extent.end = Math.max(extent.end, endTime)
    }

    if (span.signal === 'interrupt') this.interruptedAt = Math.max(this.interruptedAt, endTime)
    else if (role === 'node') this.resumedAt = Math.max(this.resumedAt, startTime)

    const level = isRoot ? LEVEL.root : entry ? LEVEL.entry : LEVEL.inner
    const outer = level < LEVEL.inner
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
    offer('environment', first, () => named(NAMES.environment))
    offer('release', first, () => named(NAMES.release))
    if (trace) {
      offer('agentName', first.with(0, LEVEL.trace), () => trace.agentName)
      offer('input', first.with(0, LEVEL.trace), () => lastWords(unpack(trace.input), 'user'))
      offer('output', last.with(0, LEVEL.trace), () => lastWords(unpack(trace.output), 'assistant'))
    }
    // The tags and metadata of an inner span are about that step.
    fields.tags = [...tagsOf(outer ? firstOf(attributes, NAMES.tags) : undefined), ...tagsOf(trace?.tags)]
    const metadata = Object.entries({ ...(outer ? metadataOf(attributes) : undefined), ...trace?.metadata })
    fields.metadata = Object.fromEntries(metadata.filter(([key]) => this.take(`metadata.${key}`, first)))
    if (outer || role === 'llm' || role === 'step') {
      offer('input', first, () => lastWords(inputOf(span), 'user'))
      offer('output', last, () => lastWords(outputOf(span), 'assistant'))
    }
    if (this.take('status', last)) {
      this.outcome =
        SESSION_STATUSES.find((status) => status === attributes[OWN.status]) ?? (failed ? 'error' : 'completed')
    }
    return fields
  }

  /** Takes in a call whose log records have changed. They give the input and the output where no span does. */
  addLogged({ time, spanId, input, output }: LoggedCall, isFirst: boolean): Fields {
    const fields: Fields = {}
    const asked = isFirst ? wordsOf(input.messages, 'user') : undefined
    const answer = wordsOf(output.messages, 'assistant')
    // The count lets a call replace what it said before its latest record.
    if (asked && this.take('input', [LEVEL.log, time, spanId, -input.messages.length])) fields.input = asked
    if (answer && this.take('output', [LEVEL.log, -time, spanId, -output.messages.length])) fields.output = answer
    return fields
  }

  private take(field: string, rank: Rank): boolean {
    const better = outranks(rank, this.ranks.get(field))
    if (better) this.ranks.set(field, rank)
    return better
  }
}
