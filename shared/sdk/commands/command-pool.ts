import { callKey } from '../../model/snapshot/call-key.js'
import type { RecordedCommand } from '../../model/snapshot/recording.js'

function append<Key>(groups: Map<Key, RecordedCommand[]>, key: Key, command: RecordedCommand): void {
  if (!groups.get(key)?.push(command)) groups.set(key, [command])
}

/** The recorded commands of one attempt at a node. Each answers one call at most. */
export class CommandPool {
  readonly #unused: Set<RecordedCommand>
  readonly #byKey = new Map<string, RecordedCommand[]>()
  readonly #children = new Map<string | undefined, RecordedCommand[]>()

  constructor(readonly commands: readonly RecordedCommand[]) {
    this.#unused = new Set(commands)
    for (const command of commands) {
      append(this.#byKey, callKey(command), command)
      append(this.#children, command.parentId, command)
    }
  }

  /** The first unused record of this very call, best one made from the same place. */
  match(key: string, parent: RecordedCommand | undefined): RecordedCommand | undefined {
    const unused = this.#byKey.get(key)?.filter((command) => this.#unused.has(command)) ?? []
    return unused.find((command) => command.parentId === parent?.id) ?? unused[0]
  }

  /** The first unused record of a call of this tool or model, whatever its input. */
  similar(kind: string, name: string): RecordedCommand | undefined {
    for (const command of this.#unused) if (command.kind === kind && (command.name ?? '') === name) return command
    return undefined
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
