import type { Span } from './span.js'

/** Spans by an id that producers reuse, such as a model's `call_0`: in several nodes, and one call after another. */
export class ReusedIds {
  private readonly latest = new Map<string, Span>()
  /** Spans whose id another node has used since. */
  private readonly shadowed = new Map<string, Span>()

  /** The latest span with this id: of the given node if that has one, otherwise of any. */
  get(id: string | undefined, nodeId?: string): Span | undefined {
    const span = id === undefined ? undefined : this.latest.get(id)
    if (!span || nodeId === undefined || span.nodeId === nodeId) return span
    return this.shadowed.get(`${nodeId}\0${id}`) ?? span
  }

  set(id: string, span: Span): void {
    const other = this.latest.get(id)
    if (other === span) return
    if (other && other.nodeId !== span.nodeId) this.shadowed.set(`${other.nodeId}\0${id}`, other)
    this.latest.set(id, span)
  }
}
