import { asObject, asText } from '../fields.js'
import type { Span } from '../span.js'
import type { SpanLinks } from '../span-links.js'
import { append } from '../spans.js'
import type { Usage } from '../usage.js'
import type { SpanView } from './emitters/emitter.js'
import { outranks, type Rank } from './rank.js'

/** Twins arrive close together. The bound keeps the work linear when a mock gives every response the same id. */
const MAX_COMPARED = 32

/** One instrumentation's report of a call. */
interface Report extends Pick<SpanView, 'spanId' | 'parentId' | 'name' | 'startTime' | 'endTime'> {
  span: Span
  usage?: Usage
  responseId?: string
  scope?: string
  rank: Rank
}

const encloses = (a: Report, b: Report): boolean => a.startTime <= b.startTime && a.endTime >= b.endTime

function areTwins(a: Report, b: Report): boolean {
  // The usage of a parent already yields to its child's.
  if (a.parentId === b.spanId || b.parentId === a.spanId) return false
  const twoScopes = a.scope !== undefined && b.scope !== undefined && a.scope !== b.scope
  if (a.responseId === undefined || b.responseId === undefined) return twoScopes && (encloses(a, b) || encloses(b, a))
  // A span around several calls may have the id of the last, and a cache may answer twice with one id.
  const sameCount = !a.usage || !b.usage || a.usage.outputTokens === b.usage.outputTokens
  const overlap = a.startTime <= b.endTime && b.startTime <= a.endTime
  return a.responseId === b.responseId && sameCount && overlap && (twoScopes || a.name !== b.name)
}

/**
 * Finds the calls that two instrumentations report, such as a framework's and the provider's own client's.
 * The report with more details counts, or else the outer one.
 */
export class Twins {
  private readonly reports = new Map<string, Report[]>()
  private readonly embeddings = new Map<string | undefined, Span>()
  private readonly aroundEmbeddings = new Set<string | undefined>()

  constructor(private readonly links: SpanLinks) {}

  add(view: SpanView, span: Span): void {
    const { role, spanId, parentId, name, startTime, endTime } = view
    const { usage, model } = span
    if (role === 'embedding' && usage) this.addEmbedding(view, span)
    else if (role !== 'llm') return
    const details = usage ? Object.values(usage).filter(Boolean).length + (model ? 1 : 0) : 0
    const responseId = asText(view.attributes['gen_ai.response.id'])
    // A large origin is stored once, and its id stands for it on the other spans.
    const scope = asText(view.data.originId ?? asObject(view.data.scope)?.name)
    const rank = [-details, startTime, -endTime, spanId]
    const report = { span, spanId, parentId, name, startTime, endTime, usage, responseId, scope, rank }
    const counts = usage && `${usage.inputTokens} ${usage.outputTokens} ${usage.embeddingTokens}`
    for (const key of [responseId, counts]) {
      if (key === undefined) continue
      const others = this.reports.get(key)
      for (const other of others?.slice(-MAX_COMPARED) ?? []) {
        if (other.span !== span && areTwins(report, other))
          this.links.noteRepeat(outranks(rank, other.rank) ? other.span : span)
      }
      this.reports.set(key, append(others, report))
    }
  }

  /** An embedding around other embeddings has their sum. */
  private addEmbedding({ spanId, parentId }: SpanView, span: Span): void {
    const parent = this.embeddings.get(parentId)
    if (parent) this.links.noteRepeat(parent)
    if (this.aroundEmbeddings.has(spanId)) this.links.noteRepeat(span)
    this.embeddings.set(spanId, span)
    this.aroundEmbeddings.add(parentId)
  }
}
