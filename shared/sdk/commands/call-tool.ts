import type { CoreToolRequest, GateVerdict } from '../api/core.js'
import type { Awaitable } from '../api/task.js'
import { serialise } from '../serialise/serialise.js'
import { inFrame } from '../task/frame.js'
import type { ScopeRecorder } from '../task/scope-recorder.js'
import { digestOf } from './call-key.js'
import { Command, type Ending } from './command.js'
import { failed, inject, succeeded } from './endings.js'
import { isRisky, passGate, stableKey } from './pass-gate.js'

type Outcome = Parameters<NonNullable<GateVerdict['settle']>>[0]

/** One call of a tool or of a bare command, from the decision to run it to its commit. */
class ToolCall<Result> {
  readonly #command: Command
  /** What the gate is told afterwards. */
  #outcome: Outcome = 'failed'

  constructor(
    private readonly scope: ScopeRecorder,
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

  async call(run: () => Awaitable<Result>): Promise<Result> {
    const command = this.#command
    const { request } = this
    const gated = this.kind === 'tool' && (this.scope.task.setup.gatesAll || isRisky(request))
    // Injected calls are counted too, so that the next one gets the key that it had in the first process.
    const callKey = gated ? stableKey(command) : undefined
    const decision = command.decide()
    if (decision.action === 'inject') {
      const supplied = decision.supplied && {
        outcome: { ...decision.outcome, result: this.#adapt(decision.outcome.result) },
      }
      const sendSpan = (ending: Ending): void => {
        this.#sendStart({ replayed: true })
        this.#sendEnd(ending, ending.result && this.#failure(JSON.parse(ending.result.json)))
      }
      return (await inject(command, { ...decision, ...supplied }, sendSpan)) as Result
    }
    if (callKey === undefined) return this.#run(run, { notReplayed: decision.reason })
    const verdict = await passGate(command, request, callKey)
    try {
      command.checkNotStopped()
      if (verdict.status !== 'denied') return await this.#run(run, { notReplayed: decision.reason })
      return await this.#run(() => this.#adapt(verdict.result), { denied: true })
    } finally {
      await verdict.settle?.(verdict.status === 'denied' ? undefined : this.#outcome)
    }
  }

  async #run(run: () => Awaitable<Result>, marks: { denied?: true; notReplayed?: string }): Promise<Result> {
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
      const failure = marks.denied ? undefined : this.#failure(result)
      this.#outcome = failure === undefined ? 'succeeded' : 'failed'
      this.#end({ ...succeeded(command, result), marks }, failure)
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

  #sendStart(marks: object): void {
    if (!this.#hasSpan) return
    const { name, toolCallId, description, presetParams, mcp, args } = this.request
    this.#command.sendSpan('tool', {
      labels: {
        name,
        phase: 'start',
        toolCallId,
        ...marks,
        args: args === undefined ? undefined : this.#command.input,
      },
      content: { description, presetParams, mcp },
    })
  }

  #sendEnd({ result, error, marks }: Ending, failure?: string): void {
    if (!this.#hasSpan) return
    const { name, toolCallId, mcp } = this.request
    const problem = error ?? (failure === undefined ? undefined : { message: failure })
    this.#command.sendSpan('tool', {
      labels: { name, phase: problem ? 'error' : 'complete', toolCallId, ...marks, result },
      // Again, because whether the connection succeeded may be known only now.
      content: { error: problem, mcp },
    })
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

export async function callTool<Result>(
  scope: ScopeRecorder,
  request: CoreToolRequest<Result>,
  run: () => Awaitable<Result>,
): Promise<Result> {
  return await new ToolCall(scope, 'tool', request).call(run)
}

export async function runCommand<Result>(
  scope: ScopeRecorder,
  request: CoreToolRequest<Result>,
  run: () => Awaitable<Result>,
): Promise<Result> {
  return await new ToolCall(scope, 'workflow', request).call(run)
}
