import { ReusedIds } from './reused-ids.js'
import { ROOT_ID, type Span, type SpanRef, type SpanType } from './span.js'

/** Which side of a span an event reports. */
export type Side = 'start' | 'middle' | 'end'

/** U+0000 is in no stored text, so joined keys cannot collide. */
const key = (type: string, first = '', second = ''): string => `${type}\0${first}\0${second}`

/** The top of a stack, after dropping what no longer qualifies. */
function latest(stack: Span[] | undefined, qualifies: (span: Span) => boolean): Span | undefined {
  for (let top = stack?.at(-1); stack && top; top = stack.at(-1)) {
    if (qualifies(top)) return top
    stack.pop()
  }
  return undefined
}

const isOpen = (span: Span): boolean => span.endEventId === undefined
const isBareCommand = (span: Span): boolean => span.commandOnly === true && span.status === 'running'

/** A session's spans, and the rules that find the one an event is about. Every look-up takes constant time. */
export class SpanIndex {
  readonly root: Span = { id: ROOT_ID, type: 'job', index: 0, changedAt: 0, status: 'running' }
  /** In order of appearance, the root first. */
  readonly all: Span[] = [this.root]
  readonly byId = new Map<string, Span>([[ROOT_ID, this.root]])
  /** The latest span of each node id. */
  readonly nodes = new Map<string, Span>()
  plan?: Span
  /** The node that last started or ended. */
  lastNodeId?: string
  /** The producer's own id for the root. */
  rootAlias?: string
  /** Spans whose own id was already taken by a span of another type. */
  private readonly displaced = new Map<string, Span>()
  private readonly calls = { tool: new ReusedIds(), llm: new ReusedIds() }
  private readonly commands = new ReusedIds()
  private readonly open = new Map<string, Span[]>()
  private readonly bareCommands = new Map<string, Span[]>()
  private readonly repeats = new Map<string, number>()

  /** The span that an event continues, or undefined if it is about a new one. */
  find(ref: SpanRef, side: Side): Span | undefined {
    const declared = this.declared(ref)
    if (declared) return declared
    if (ref.type === 'node' || ref.type === 'plan') {
      const known = ref.type === 'plan' ? this.plan : this.nodes.get(ref.nodeId ?? '')
      return ref.spanId === undefined || known?.spanId === undefined ? known : undefined
    }
    const called = this.call(ref, side)
    if (called && (ref.spanId === undefined || called.spanId === undefined)) return called
    const command = this.commands.get(ref.commandId ?? ref.callId, ref.nodeId)
    if (command?.commandOnly && command.type === ref.type) return command
    if (side === 'start') return latest(this.bareCommands.get(key(ref.type, ref.nodeId)), isBareCommand)
    if (ref.spanId !== undefined || ref.callId !== undefined) return undefined
    if (command?.type === ref.type) return command
    return this.latestOpen(ref) ?? latest(this.bareCommands.get(key(ref.type, ref.nodeId)), isBareCommand)
  }

  /** The span that a command event belongs to: that of the same command, or of the call it wraps. */
  findCommand(ref: SpanRef, side: Side): Span | undefined {
    const { commandId, nodeId } = ref
    const known = this.commands.get(commandId, nodeId)
    const sameNode = known?.nodeId === undefined || nodeId === undefined || known.nodeId === nodeId
    // A command that is emitted again after it ended is a new call.
    if (known && sameNode && (side === 'end' || known.status === 'running' || known.startTime === undefined))
      return known
    const asCall = { ...ref, callId: commandId }
    if (side === 'end')
      return this.call({ ...asCall, type: 'tool' }, side) ?? this.call({ ...asCall, type: 'llm' }, side)
    const call = this.declared(ref) ?? this.call(asCall, side)
    if (call) return call
    const open = this.latestOpen({ type: ref.type, nodeId })
    return open?.callId === undefined && open?.commandId === undefined ? open : undefined
  }

  /** The span of the call inside which another was made. */
  caller({ parentCallId }: SpanRef): Span | undefined {
    if (parentCallId === undefined) return undefined
    return this.commands.get(parentCallId) ?? this.calls.tool.get(parentCallId) ?? this.calls.llm.get(parentCallId)
  }

  /** Adds a span that has no id yet. */
  create(type: SpanType): Span {
    const span: Span = { id: '', type, index: this.all.length, changedAt: 0, status: 'running' }
    this.all.push(span)
    if (type === 'plan') this.plan = span
    return span
  }

  /** Gives a span the id it asks for or, if another span has that, the same with a number. */
  rename(span: Span, wanted: string): void {
    if (span.id === wanted) return
    if (span.id !== '') this.byId.delete(span.id)
    span.id = wanted
    while (this.byId.has(span.id)) {
      const repeat = (this.repeats.get(wanted) ?? 1) + 1
      this.repeats.set(wanted, repeat)
      span.id = `${wanted}:${repeat}`
    }
    this.byId.set(span.id, span)
    if (span.spanId === wanted && span.id !== wanted) this.displaced.set(key(span.type, wanted), span)
  }

  /** Makes a span findable by what is now known of it. */
  remember(span: Span): void {
    const { type, nodeId, callId, commandId } = span
    if (type === 'node' && nodeId !== undefined) {
      this.nodes.set(nodeId, span)
      this.lastNodeId = nodeId
    }
    if (callId !== undefined && (type === 'tool' || type === 'llm')) this.calls[type].set(callId, span)
    if (commandId !== undefined) this.commands.set(commandId, span)
    if (span.status !== 'running' || type === 'node' || type === 'plan') return
    const stacks = span.commandOnly ? this.bareCommands : this.open
    for (const name of span.name === undefined || span.commandOnly ? [undefined] : [undefined, span.name]) {
      const place = key(type, nodeId, name)
      const stack = stacks.get(place)
      if (!stack) stacks.set(place, [span])
      else if (latest(stack, isOpen) !== span) stack.push(span)
    }
  }

  private declared({ type, spanId }: SpanRef): Span | undefined {
    if (spanId === undefined) return undefined
    const span = this.byId.get(spanId)
    return span?.type === type ? span : this.displaced.get(key(type, spanId))
  }

  /** A call id continues a call of another node only if that call lacks this very side. */
  private call({ type, callId, nodeId }: SpanRef, side: Side): Span | undefined {
    const span = type === 'tool' || type === 'llm' ? this.calls[type].get(callId, nodeId) : undefined
    if (!span) return undefined
    const started = span.startEventId !== undefined
    if (nodeId !== undefined && span.nodeId !== nodeId && (side === 'start' ? started : !isOpen(span))) return undefined
    return side === 'start' && started && !isOpen(span) ? undefined : span
  }

  private latestOpen({ type, nodeId, name }: SpanRef): Span | undefined {
    return latest(this.open.get(key(type, nodeId, name)), isOpen)
  }
}
