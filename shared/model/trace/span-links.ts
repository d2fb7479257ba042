import type { Span } from './span.js'
import type { SpanIndex } from './span-index.js'
import { isEmbedding } from './totals.js'

/** The tokens that an agent reports are those of its model calls, so only an embedding can repeat an embedding. */
const KINDS = ['model', 'embedding'] as const
type Kind = (typeof KINDS)[number]

interface Link {
  span: Span
  parent?: Link
  /** The parent it asked for: a span by its id, or else a node. */
  parentId?: string
  nodeId?: string
  /** How many of its children have usage on or below them. */
  carriers: Record<Kind, number>
  /** Whether it is one of its parent's carriers. */
  carrying: Record<Kind, boolean>
  /** Whether another span reports the same call. */
  repeat?: boolean
  /** Union-find over links ever made: only two spans of one group can close a cycle. */
  group?: Link
}

const wantedBy = ({ parentId, nodeId }: Link): string => (parentId === undefined ? `n${nodeId}` : `s${parentId}`)

function groupOf(link: Link): Link {
  let member = link
  while (member.group) {
    member.group = member.group.group ?? member.group
    member = member.group
  }
  return member
}

/** Joins spans to their parents as they arrive, in any order, and keeps `covered` true to the links. */
export class SpanLinks {
  private readonly links: Link[] = []
  private readonly waiting = new Map<string, Link[]>()

  constructor(
    private readonly spans: SpanIndex,
    private readonly onCoverChange: (span: Span) => void,
  ) {}

  /** A span's parent. Undefined if it names none, if that has not arrived, or if the span is part of a cycle. */
  parentOf(span: Span): Span | undefined {
    return this.links[span.index]?.parent?.span
  }

  /** Links a span that is new, or whose ids have changed, to its parent and to the children that waited for it. */
  place(span: Span): void {
    const link = this.linkOf(span)
    if (this.waiting.size > 0) {
      this.adopt(link, `s${span.id}`)
      if (span.type === 'node') this.adopt(link, `n${span.nodeId}`)
    }
    const { parentId } = span
    const nodeId = span.type === 'node' ? undefined : span.nodeId
    if (parentId === link.parentId && (parentId !== undefined || nodeId === link.nodeId)) return
    link.parentId = parentId
    link.nodeId = nodeId
    this.detach(link)
    const parent = parentId !== undefined ? this.spans.byId.get(parentId) : this.spans.nodes.get(nodeId ?? '')
    if (parent) this.attach(link, this.linkOf(parent))
    else if (!this.waiting.get(wantedBy(link))?.push(link)) this.waiting.set(wantedBy(link), [link])
  }

  /** Tells a span's ancestors that it has gained usage, or a model that shows it to be an embedding. */
  noteUsage(span: Span): void {
    const link = this.linkOf(span)
    this.cover(link)
    this.carry(link)
  }

  /** Stops counting a span whose call another span reports too. */
  noteRepeat(span: Span): void {
    const link = this.linkOf(span)
    link.repeat = span.covered = true
    this.onCoverChange(span)
    this.carry(link)
  }

  private linkOf(span: Span): Link {
    const link = this.links[span.index] ?? {
      span,
      carriers: { model: 0, embedding: 0 },
      carrying: { model: false, embedding: false },
    }
    this.links[span.index] = link
    return link
  }

  private adopt(parent: Link, wanted: string): void {
    for (const child of this.waiting.get(wanted) ?? []) if (wantedBy(child) === wanted) this.attach(child, parent)
    this.waiting.delete(wanted)
  }

  private attach(child: Link, parent: Link): void {
    const [childGroup, parentGroup] = [groupOf(child), groupOf(parent)]
    if (childGroup !== parentGroup) childGroup.group = parentGroup
    else if (this.breakCycle(child, parent)) return
    child.parent = parent
    this.carry(child)
  }

  /** Cuts every link of the cycle that this one would close, so that the result is the same in any order. */
  private breakCycle(child: Link, parent: Link): boolean {
    const path: Link[] = []
    for (let link: Link | undefined = parent; link !== child; link = link.parent) {
      if (!link) return false
      path.push(link)
    }
    for (const link of path.reverse()) this.detach(link)
    return true
  }

  private detach(link: Link): void {
    const { parent } = link
    link.parent = undefined
    if (!parent) return
    for (const kind of KINDS) {
      if (link.carrying[kind]) parent.carriers[kind]--
      link.carrying[kind] = false
    }
    this.cover(parent)
    this.carry(parent)
  }

  /** Walks up only as far as something changes, which makes it constant time on average. */
  private carry(start: Link): void {
    for (const kind of KINDS) {
      for (let link = start; link.parent; link = link.parent) {
        const own = !link.repeat && link.span.usage !== undefined && isEmbedding(link.span) === (kind === 'embedding')
        const carrying = own || link.carriers[kind] > 0
        if (carrying === link.carrying[kind]) break
        link.carrying[kind] = carrying
        link.parent.carriers[kind] += carrying ? 1 : -1
        this.cover(link.parent)
      }
    }
  }

  private cover({ span, carriers, repeat }: Link): void {
    const covered = carriers.model > 0 || (carriers.embedding > 0 && isEmbedding(span))
    if (repeat || covered === Boolean(span.covered)) return
    span.covered = covered
    this.onCoverChange(span)
  }
}
