import { callKey } from '../../model/snapshot/call-key.js'
import { type RecordedCommand, readOutcome } from '../../model/snapshot/recording.js'

/** Commands in their order. Taking one costs nothing here: readers pass over those that are used. */
class Queue {
  readonly #commands: RecordedCommand[] = []
  #head = 0

  constructor(private readonly unused: ReadonlySet<RecordedCommand>) {}

  add(command: RecordedCommand): void {
    this.#commands.push(command)
  }

  first(accepts?: (command: RecordedCommand) => boolean): RecordedCommand | undefined {
    for (let at = this.#head; at < this.#commands.length; at++) {
      const command = this.#commands[at] as RecordedCommand
      if (this.unused.has(command) && (accepts?.(command) ?? true)) return command
      if (at === this.#head && !this.unused.has(command)) this.#head++
    }
    return undefined
  }
}

const nameKey = (kind: string, name = ''): string => `name ${kind} ${name}`

/** The recorded commands of one attempt at a node. Each answers one call at most. */
export class CommandPool {
  readonly #unused: Set<RecordedCommand>
  readonly #queues = new Map<string, Queue>()
  readonly #children = new Map<string | undefined, RecordedCommand[]>()
  #afterLastAnswer?: Set<RecordedCommand>

  constructor(private readonly commands: readonly RecordedCommand[]) {
    this.#unused = new Set(commands)
    for (const command of commands) {
      const { id, kind, name, parentId } = command
      for (const key of [callKey(command), nameKey(kind, name), `kind ${kind}`, `id ${id}`, 'all']) {
        const queue = this.#queues.get(key) ?? new Queue(this.#unused)
        this.#queues.set(key, queue)
        queue.add(command)
      }
      if (!this.#children.get(parentId)?.push(command)) this.#children.set(parentId, [command])
    }
  }

  get taken(): number {
    return this.commands.length - this.#unused.size
  }

  get unused(): ReadonlySet<RecordedCommand> {
    return this.#unused
  }

  /** The first unused record of this very call, best one made from the same place. */
  match(key: string, parent: RecordedCommand | undefined): RecordedCommand | undefined {
    const queue = this.#queues.get(key)
    return queue?.first((command) => command.parentId === parent?.id) ?? queue?.first()
  }

  /** The first unused record of this very call among those with these ids. */
  matchAmong(key: string, ids: ReadonlySet<string>): RecordedCommand | undefined {
    return ids.size === 0 ? undefined : this.#queues.get(key)?.first(({ id }) => ids.has(id))
  }

  /** The first of these records that is unused. */
  firstOf(ids: readonly string[]): RecordedCommand | undefined {
    for (const id of ids) {
      const command = this.#queues.get(`id ${id}`)?.first()
      if (command) return command
    }
    return undefined
  }

  /** The first unused record of a call of this tool or model, whatever its input. Without a name, of any. */
  similar(kind: string, name?: string): RecordedCommand | undefined {
    return this.#queues.get(name === undefined ? `kind ${kind}` : nameKey(kind, name))?.first()
  }

  /** The record that is due. */
  next(): RecordedCommand | undefined {
    return this.#queues.get('all')?.first()
  }

  /** Whether a model answered at some point after this command. */
  answeredAfter(command: RecordedCommand): boolean {
    const answered = ({ kind, committed }: RecordedCommand): boolean =>
      kind === 'llm' && committed !== undefined && readOutcome(committed.json).error === undefined
    this.#afterLastAnswer ??= new Set(this.commands.slice(this.commands.findLastIndex(answered) + 1))
    return !this.#afterLastAnswer.has(command)
  }

  take(command: RecordedCommand): void {
    this.#unused.delete(command)
  }

  /** An injected command's code does not run, so the calls that it made will not come. */
  takeDescendants(command: RecordedCommand): void {
    const pending = [command]
    for (const { id } of pending) {
      for (const child of this.#children.get(id) ?? []) if (this.#unused.delete(child)) pending.push(child)
    }
  }
}
