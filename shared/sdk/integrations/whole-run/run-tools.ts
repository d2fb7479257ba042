import {
  type IntegrationScope,
  type IntegrationToolRequest,
  isRisky,
  SdkError,
  type ToolOptions,
} from '../../integration.js'
import type { RunContext } from './run-context.js'

/** The tools of one run. */
export class RunTools {
  readonly #allowed = new Map<string, Promise<unknown>>()

  constructor(
    readonly scope: IntegrationScope,
    readonly options: Record<string, ToolOptions> = {},
    readonly context?: RunContext,
  ) {}

  /** Calls a tool as a command. The user's options for it come before those in `request`. */
  async call<Result>(request: IntegrationToolRequest<Result>, run: () => Result | Promise<Result>): Promise<Result> {
    const { scope, context } = this
    try {
      return await scope.tool({ ...request, ...this.options[request.name] }, context ? () => context.watch(run) : run)
    } finally {
      if (scope.task.mode !== 'record') context?.restore()
    }
  }

  /** Refuses an approval that nobody would be asked for. */
  assertUngated(name: string, why: string): void {
    if (isRisky(this.options[name] ?? {})) {
      throw new SdkError('invalid_options', `The tool "${name}" cannot wait for a confirmation, because ${why}.`)
    }
  }

  /** Stops a replay before a local tool whose calls cannot be injected, unless it is `readOnly` or in `allowTools`. */
  async allow(name: string, why: string): Promise<void> {
    const { scope } = this
    if (scope.task.mode !== 'replay' || this.options[name]?.readOnly) return
    // With the replay's own id, so that a replay of this replay finds no record and is asked again.
    const asked = this.#allowed.get(name) ?? scope.command(name, { why, replay: scope.taskId }, () => 'allowed')
    this.#allowed.set(name, asked)
    await asked
    scope.task.warn(`"${name}" may have run again, because ${why}.`)
  }
}
