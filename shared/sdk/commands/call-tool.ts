import { digestOf } from '../../model/snapshot/call-key.js'
import type { CoreToolRequest, GateVerdict } from '../api/core.js'
import type { Awaitable } from '../api/task.js'
import { deniedError } from '../confirm/question.js'
import { serialise } from '../serialise/serialise.js'
import { refuse } from '../stop/run-stopped.js'
import { Command, type Ending } from './command.js'
import type { CommandScope } from './context.js'
import { inFrame } from './context.js'
import type { Injection } from './decision.js'
import { failed, inject, succeeded } from './endings.js'
import { isRisky, passGate, stableKey } from './pass-gate.js'

type Outcome = Parameters<NonNullable<GateVerdict['settle']>>[0]

/** One call of a tool or of a bare command, from the decision to run it to its commit. */
class ToolCall<Result> {
  readonly #command: Command
  /** What the gate is told afterwards. */
  #outcome: Outcome = 'failed'

  constructor(
    private readonly scope: CommandScope,
    private readonly kind: 'tool' | 'workflow',
    private readonly request: CoreToolRequest<Result>,
  ) {
    const { name, args, spanId, toolCallId, readOnly, durable, match } = request
    const digest =
      match === undefined
        ? undefined
        : (): string => digestOf(serialise([args, match], scope.task.wiring.redactor).json)
    this.#command = new Command(scope, { kind, name, input: args, digest, id: spanId, toolCallId, readOnly, durable })
  }

  /** Not async: every promise costs time under `AsyncLocalStorage`, and most calls need only that of `#run`. */
  call(run: () => Awaitable<Result>): Promise<Result> {
    const command = this.#command
    const gated = isRisky(this.request) || (this.kind === 'tool' && this.scope.task.setup.gatesAll)
    // Injected calls are counted too, so that the next one gets the key that it had in the first process.
    const callKey = gated ? stableKey(command) : undefined
    const decision = command.decide()
    if (decision.action === 'inject') return this.#inject(decision)
    const marks = decision.reason === undefined ? undefined : { notReplayed: decision.reason }
    const start = (): Promise<Result> =>
      callKey === undefined ? this.#run(run, marks) : this.#runGated(run, callKey, marks)
    return this.scope.task.brakes.admit(command)?.then(start) ?? start()
  }

  #inject(injection: Injection): Promise<Result> {
    const { outcome, supplied } = injection
    const adapted = supplied
      ? { ...injection, outcome: { ...outcome, result: this.#adapt(outcome.result) } }
      : injection
    const result = inject(this.#command, adapted, (ending) => {
      this.#sendStart({ replayed: true })
      this.#sendEnd(ending, ending.result && this.#failure(JSON.parse(ending.result.json)))
    }) as Promise<Result>
    return injection.record?.denied && !supplied ? result.then((denial) => this.#deny(denial)) : result
  }

  async #runGated(run: () => Awaitable<Result>, callKey: string, marks: Ending['marks']): Promise<Result> {
    const verdict = await passGate(this.#command, this.request, callKey)
    try {
      this.#command.checkNotStopped()
      if (verdict.status !== 'denied') return await this.#run(run, marks)
      await this.#run(() => this.#adapt(verdict.result), { denied: true })
      return this.#deny(verdict.result)
    } finally {
      await verdict.settle?.(verdict.status === 'denied' ? undefined : this.#outcome)
    }
  }

  async #run(run: () => Awaitable<Result>, marks: Ending['marks']): Promise<Result> {
    const command = this.#command
    const { task, log } = this.scope
    command.active = true
    task.running.change(1)
    try {
      command.emit(marks)
      if (!command.resumed) this.#sendStart(marks)
      let started = false
      let result: Result
      try {
        if (command.durable) await command.acknowledged('was not run.')
        if (task.channel.recording) command.log = task.state.openLog(command.parent?.log ?? log)
        started = true
        result = await inFrame(this.scope, command, run)
      } catch (error) {
        this.#end(failed(command, error))
        if (started && command.durable) await command.acknowledged('has run and failed, and that is not on record.')
        throw error
      }
      const failure = marks?.denied ? undefined : this.#failure(result)
      this.#outcome = failure === undefined ? 'succeeded' : 'failed'
      this.#end(succeeded(command, result, marks), failure)
      if (command.durable) await command.acknowledged('has run, and its result is not on record.')
      return result
    } finally {
      command.active = false
      if (command.waiting === 0) task.running.change(-1)
    }
  }

  #end(ending: Ending, failure?: string): void {
    const command = this.#command
    const { task } = this.scope
    if (command.interrupted) {
      this.#outcome = 'unknown'
      if (!task.suspended) this.#sendEnd(failed(command, task.stopped))
      throw task.stopped
    }
    this.#sendEnd(ending, failure)
    command.commit(ending)
  }

  /** A bare command is its own span, and one with a `spanId` has its span from the caller. */
  get #hasSpan(): boolean {
    return this.kind === 'tool' && this.request.spanId === undefined && this.scope.task.channel.recording
  }

  #sendStart(marks: Ending['marks']): void {
    if (!this.#hasSpan) return
    const { name, toolCallId, description, presetParams, mcp, args } = this.request
    this.#command.sendSpan(
      'tool',
      {
        labels: {
          name,
          phase: 'start',
          toolCallId,
          args: args === undefined ? undefined : this.#command.input,
        },
        content: { description, presetParams, mcp },
      },
      marks,
    )
  }

  #sendEnd({ result, error, marks }: Ending, failure?: string): void {
    if (!this.#hasSpan) return
    const { name, toolCallId, mcp } = this.request
    const problem = error ?? (failure === undefined ? undefined : { message: failure })
    this.#command.sendSpan(
      'tool',
      {
        labels: { name, phase: problem ? 'error' : 'complete', toolCallId, result },
        // Again, because whether the connection succeeded may be known only now.
        content: { error: problem, mcp },
      },
      marks,
    )
  }

  /** The record holds the denial as a result either way, so a replay follows the `onDenied` of today's code. */
  #deny(denial: unknown): Result {
    if (this.request.confirmation?.onDenied === 'throw') throw deniedError(this.request.name, denial)
    return this.#adapt(denial)
  }

  #adapt(value: unknown): Result {
    return this.request.adapt ? this.request.adapt(value) : (value as Result)
  }

  #failure(result: Result): string | undefined {
    try {
      return this.request.failure?.(result)
    } catch (error) {
      this.scope.task.wiring.report(error)
      return undefined
    }
  }
}

/** Calls a tool, or with `workflow` runs a bare command. */
export function callTool<Result>(
  scope: CommandScope,
  kind: 'tool' | 'workflow',
  request: CoreToolRequest<Result>,
  run: () => Awaitable<Result>,
): Promise<Result> {
  try {
    return new ToolCall(scope, kind, request).call(run)
  } catch (error) {
    return refuse(error)
  }
}
