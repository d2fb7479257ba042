import type { Worker } from '../worker/job-handler.js'
import type { wrap } from '../wrap.js'
import type { Denial, ReturnsDenial, ToolOptions } from './calls.js'
import type { Budget, DeliveryReport } from './options.js'
import type { ScorerFunction, ScorerOptions } from './scorer.js'
import type { ScoreReport } from './scores.js'
import type { Awaitable, NodeOptions, Scope, Task, TaskNode, TaskOptions } from './task.js'

/** A node's code. A replay runs it in another process, so it must take all it needs from `node`. */
export type NodeFunction = (node: TaskNode) => unknown

/** An agent's whole code. A replay runs it in another process, so it must take its input from `task`. */
export type AgentFunction<Output = unknown> = (task: Task) => Awaitable<Output>

export interface NodeDefinition extends NodeOptions {
  run: NodeFunction
}

export interface RunOptions extends Omit<TaskOptions, 'input'> {
  /** Once it aborts, no further node or command starts and the session is `aborted`. */
  signal?: AbortSignal
}

export interface AgentRun<Output = unknown> {
  taskId: string
  /** What the function returned, or the result of the last node that nothing depends on. */
  output: Output
  /** By node id. */
  results: Record<string, unknown>
  variables: Record<string, unknown>
}

/** A function or a graph of nodes that this process can run, replay and resume. */
export interface Agent<Output = unknown> {
  readonly name: string
  /** Runs each node once its dependencies have finished. Rejects with the first error, once no node is running. */
  run(input?: unknown, options?: RunOptions): Promise<AgentRun<Output>>
}

/** A tool in the shape that most frameworks use. Its first argument is the call's input. */
export interface ToolDefinition extends ToolOptions {
  name: string
  execute: (...args: never[]) => unknown
}

/** The same function, but async. */
export type Traced<Fn extends (...args: never[]) => unknown, Otherwise = never> = (
  this: ThisParameterType<Fn>,
  ...args: Parameters<Fn>
) => Promise<Awaited<ReturnType<Fn>> | Otherwise>

/** The second argument of `enable(eko)`. */
export interface EkoOptions {
  /** Options by tool name, for tools that cannot carry their own, such as those of an MCP server. */
  tools?: Record<string, ToolOptions>
  /** For each of its runs, over the tracer's. */
  budget?: Budget
}

/** Records agents' runs and sends them to Tracewire. */
export interface Tracer {
  /** Traces an Eko instance and makes this process a worker for its replays. Returns the same instance. */
  enable<Eko extends object>(eko: Eko, options?: EkoOptions): Eko
  /**
   * Defines an agent that is one function, with any loop inside, and makes this process a worker for its replays.
   *
   * @example
   * const agent = tracer.agent('support', async (task) => (await generateText({ model, tools, prompt: String(task.input) })).text)
   * const { output } = await agent.run('Where is my order?')
   */
  agent<Output>(name: string, run: AgentFunction<Output>): Agent<Output>
  /** Defines an agent that is a graph of nodes and makes this process a worker for its replays. */
  agent(name: string, nodes: Record<string, NodeDefinition | NodeFunction>): Agent
  /**
   * Defines a scorer and makes this process a worker for it. It scores the project's runs as they finish.
   *
   * @example tracer.scorer('no-failed-step', ({ steps }) => steps.every((step) => step.status !== 'error'))
   */
  scorer(name: string, score: ScorerFunction, options?: ScorerOptions): void
  /** Runs a function as a task, which ends as the function does. */
  task<Result>(options: TaskOptions, run: (task: Task) => Awaitable<Result>): Promise<Result>
  /** Opens a task that the caller ends with `complete`, `fail` or `abort`. */
  startTask(options?: TaskOptions): Task
  /** The node or task in which the calling code runs. */
  current(): Scope | undefined
  /** Makes each call a command of the current node or task. Outside any, a call is a task of its own. */
  wrapTool<Fn extends (...args: never[]) => unknown>(
    name: string,
    fn: Fn,
    options: ToolOptions & ReturnsDenial,
  ): Traced<Fn, Denial>
  wrapTool<Fn extends (...args: never[]) => unknown>(name: string, fn: Fn, options?: ToolOptions): Traced<Fn>
  wrapTool<Tool extends ToolDefinition>(
    tool: Tool,
  ): Omit<Tool, 'execute'> & { execute: Traced<Tool['execute'], Tool extends ReturnsDenial ? Denial : never> }
  /**
   * A `fetch` that records each request to Chat Completions, Responses or Anthropic Messages as a model call of the
   * current node or task. Outside any, a call is a task of its own. Other requests pass through.
   *
   * @example const openai = new OpenAI({ fetch: tracer.fetch })
   */
  readonly fetch: typeof fetch
  /**
   * Scores a run or a step, and tells whether the score was saved. It need not be awaited, and never throws or rejects:
   * a failure goes to `onError`.
   *
   * @example tracer.score({ name: 'resolved', value: true })
   */
  score(score: ScoreReport): Promise<boolean>
  wrap: typeof wrap
  /** `ready` resolves once the server can hand this process jobs; `serve` also keeps it alive until `shutdown`. */
  readonly worker: Pick<Worker, 'ready' | 'serve'>
  stats(): DeliveryReport
  /** Waits until everything recorded so far is sent, or the time is up. Never rejects. */
  flush(timeoutMs?: number): Promise<DeliveryReport>
  /** Stops the worker, flushes and disconnects. What could not be sent is counted as dropped. Never rejects. */
  shutdown(timeoutMs?: number): Promise<DeliveryReport>
}
