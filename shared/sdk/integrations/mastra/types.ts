/** What is used of `@mastra/core`, which need not be installed to build this. */
import type { CallOptions, Streamed } from '../ai/model-types.js'

/** Mastra's wrapper of a model. Both methods give a stream. */
export interface Model {
  specificationVersion: string
  provider: string
  modelId: string
  doGenerate(options: CallOptions): PromiseLike<Streamed>
  doStream(options: CallOptions): PromiseLike<Streamed>
  /** In a model that was given by name. */
  config?: { routerId: string }
  gateway?: unknown
  hasCustomGateways?: boolean
}

export interface Tool {
  description?: string
  parameters?: { jsonSchema?: unknown }
  execute?(args: unknown, options: { toolCallId?: string }): unknown
}
export type Tools = Record<string, Tool>

export interface RequestContext {
  entries(): Iterable<[string, unknown]>
  get(key: string): unknown
  set(key: string, value: unknown): void
  delete(key: string): void
}

export interface MessageList {
  get: { remembered: { db(): { id: string }[] } }
  add(messages: unknown, source: 'memory'): void
  removeByIds(ids: string[]): void
  getSystemMessages(tag: string): unknown[]
  clearSystemMessages(tag: string): void
  addSystem(messages: unknown, tag: string): void
}

export interface Step {
  model: Model
  tools?: Tools
  messageList: MessageList
  requestContext?: RequestContext
  abort(reason: string): never
}

export type PrepareStep = (step: Step) => Promise<unknown> | unknown

export interface RunOptions {
  runId?: string
  abortSignal?: AbortSignal
  requestContext?: RequestContext
  memory?: { thread?: string | { id: string }; resource?: string; options?: object }
  prepareStep?: PrepareStep
  modelSettings?: { headers?: unknown }
  structuredOutput?: { schema?: { '~standard'?: { jsonSchema?: { input(options: { target: string }): unknown } } } }
  tracingContext?: unknown
  scorers?: object
}

export interface Output {
  text: string
  object?: unknown
  error?: unknown
  tripwire?: unknown
  finishReason?: string
  suspendPayload?: unknown
}

export type Result = Output | { getFullOutput(): Promise<Output> }
export type Run = (this: Agent, input: unknown, options?: RunOptions) => Promise<Result>

export const METHODS = ['generate', 'stream', 'resumeGenerate', 'resumeStream'] as const
export type Method = (typeof METHODS)[number]

export interface Agent extends Record<Method, Run> {
  /** As it was given. */
  model: unknown
  convertTools(options: unknown): Promise<Tools>
  getModel(options: { modelConfig: unknown }): Model | Promise<Model>
  getDefaultOptions(options: Pick<RunOptions, 'requestContext'>): RunOptions | Promise<RunOptions>
  getMemory(options: Pick<RunOptions, 'requestContext'>): Promise<{ listTools?(config?: object): object } | undefined>
}
