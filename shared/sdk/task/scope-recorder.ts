import { hostname } from 'node:os'
import { threadId } from 'node:worker_threads'
import type { CommandOptions, ModelCall, ModelRequest } from '../api/calls.js'
import type { CoreToolRequest } from '../api/core.js'
import type { IntegrationModelRequest, OpenModelCall } from '../api/integration.js'
import type { BillingReport, EnvironmentReport, ErrorReport, RoutingReport } from '../api/reports.js'
import type { Awaitable } from '../api/task.js'
import { beginModel, callModel } from '../commands/call-model.js'
import { callTool } from '../commands/call-tool.js'
import { type CommandScope, type CommandTask, frameOf, inFrame } from '../commands/context.js'
import type { SendOptions } from '../delivery/channel.js'
import type { Payload } from '../delivery/write-payload.js'
import { describeError } from '../serialise/describe-error.js'
import type { WriteLog } from '../state/write-log.js'
import { watchCall } from '../wrap.js'

/** Fields that tie the events of any vocabulary together, so a user's rules leave them alone. */
const LABELS = [
  'status',
  'phase',
  'nodeId',
  'agentId',
  'callId',
  'toolCallId',
  'toolName',
  'messageId',
  'confirmationId',
]
const LABEL_SHAPE = /^[\w.:-]{1,128}$/

/** What a task and a node have in common. */
export abstract class ScopeRecorder implements CommandScope {
  abstract readonly task: CommandTask
  abstract readonly input: unknown
  abstract readonly nodeId?: string
  abstract readonly agentId?: string
  abstract readonly runId: string
  abstract readonly log?: WriteLog
  abstract readonly signal: AbortSignal
  catchingUp = false
  #occurrences?: Map<string, number>

  get taskId(): string {
    return this.task.channel.taskId
  }

  get variables(): Map<string, unknown> {
    return this.task.state.variables
  }

  get conversation(): unknown[] {
    return this.task.state.conversation
  }

  get results(): ReadonlyMap<string, unknown> {
    return this.task.state.results
  }

  enter<Result>(run: () => Result): Result {
    const frame = frameOf(this.task)
    return inFrame(this, frame?.scope === this ? frame.command : undefined, run)
  }

  tool<Result>(request: CoreToolRequest<Result>, run: () => Awaitable<Result>): Promise<Result> {
    return callTool(this.#caller(), 'tool', request, run)
  }

  model<Result, Request extends ModelRequest>(
    request: Request,
    run: (call: ModelCall<Request>) => Awaitable<Result>,
  ): Promise<Result> {
    return callModel(this.#caller(), request, run)
  }

  beginModel<Result>(request: IntegrationModelRequest): Promise<OpenModelCall<Result>> {
    return beginModel(this, request)
  }

  command<Result>(
    name: string,
    input: unknown,
    run: () => Awaitable<Result>,
    options?: CommandOptions,
  ): Promise<Result> {
    return callTool(this.#caller(), 'workflow', { ...options, name, args: input }, run)
  }

  phase<Result>(name: string, run: () => Result): Result
  phase(name: string, durationMs: number): void
  phase(name: string, run: number | (() => unknown)): unknown {
    if (typeof run === 'number') return this.#note('phase', { name, durationMs: run })
    const start = performance.now()
    const end = (): void =>
      this.#note('phase', { name, phase: 'complete', durationMs: Math.round(performance.now() - start) })
    this.#note('phase', { name, phase: 'start' })
    return watchCall(run, end, end)
  }

  prompt(role: 'system' | 'user', text: string): void {
    this.#note('prompt', { role }, { text })
  }

  reasoning(text: string): void {
    const caller = this.#caller()
    caller.send('reasoning_emitted', { labels: { node_id: caller.nodeId }, content: { text } })
  }

  routing(report: RoutingReport): void {
    this.#note('routing', {}, report)
  }

  billing(report: BillingReport): void {
    this.#note('billing', {}, report)
  }

  environment(report: EnvironmentReport = {}): void {
    const serverInstanceId = `${hostname()}:${process.pid}`
    const own = { serverInstanceId, executionThreadId: String(threadId), memoryUsage: process.memoryUsage() }
    this.#note('environment', {}, { ...own, ...report })
  }

  error(error: unknown, report: ErrorReport = {}): void {
    const { message, code, stack } = describeError(error, this.task.wiring.settings.development)
    this.#note('error', {}, { message, code, stackTrace: stack, ...report })
  }

  emit(type: string, payload: object = {}, options: Pick<SendOptions, 'level' | 'id' | 'ts'> = {}): void {
    const content =
      typeof payload === 'object' && payload !== null && !Array.isArray(payload) ? payload : { value: payload }
    const labels: Record<string, string> = {}
    for (const key of LABELS) {
      const value: unknown = Object.getOwnPropertyDescriptor(content, key)?.value
      if (typeof value === 'string' && LABEL_SHAPE.test(value)) labels[key] = value
    }
    this.send(type, { labels, content }, options)
  }

  send(type: string, payload: Payload, options?: SendOptions): void {
    if (!this.catchingUp) this.task.channel.send(type, payload, options)
  }

  occurrence(key: string): number {
    this.#occurrences ??= new Map()
    const count = this.#occurrences.get(key) ?? 0
    this.#occurrences.set(key, count + 1)
    return count
  }

  /** What is called on a task from inside one of its nodes belongs to that node. */
  #caller(): ScopeRecorder {
    const scope = this.nodeId === undefined && frameOf(this.task)?.scope
    return scope instanceof ScopeRecorder ? scope : this
  }

  #note(type: string, labels: Record<string, unknown>, content?: object): void {
    const caller = this.#caller()
    caller.send(type, { labels: { agentId: caller.agentId, nodeId: caller.nodeId, ...labels }, content })
  }
}
