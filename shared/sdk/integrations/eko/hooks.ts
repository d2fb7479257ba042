// Everything that relies on a protected or private part of Eko is in this file, and hooks.test.ts checks each part.
import type { Agent, AgentChain, AgentContext, Context, Eko, EkoConfig, LLMs, WorkflowAgent } from '@eko-ai/eko'
import type { LanguageModelV2ToolCallPart, NormalAgentNode, Tool } from '@eko-ai/eko/types'
import { describeError, type McpDetails } from '../../integration.js'
import type { LanguageModel, Llm } from './model/model-types.js'

/** The methods of an Eko that are intercepted. `runAgent` is protected. */
export interface EkoMethods extends Pick<Eko, 'generate' | 'modify' | 'execute' | 'pauseTask' | 'chatTask'> {
  runAgent(context: Context, agent: Agent, node: NormalAgentNode, chain: AgentChain): Promise<string>
}

/** The methods of an agent that are intercepted. All are protected. */
export interface AgentMethods {
  buildSystemPrompt(context: AgentContext, tools: Tool[]): Promise<string>
  buildUserPrompt(context: AgentContext, tools: Tool[]): Promise<{ type: string; text?: string }[]>
  callToolCall(
    context: AgentContext,
    tools: Tool[],
    call: LanguageModelV2ToolCallPart,
    ...rest: unknown[]
  ): Promise<unknown>
}

/** For each method, a function that gets the original and the arguments. */
export type Interceptors<Methods> = {
  [Name in keyof Methods]: Methods[Name] extends (...args: infer Args) => infer Result
    ? (original: Methods[Name], ...args: Args) => Result
    : never
}

interface EkoInside extends EkoMethods {
  config: EkoConfig
  taskMap: Map<string, Context>
}

const inside = (eko: Eko): EkoInside => eko as unknown as EkoInside

/** On the instance, since Eko calls its own methods through `this` and a proxy around it would see only `run`. */
function intercept(target: object, interceptors: Record<string, (...args: never[]) => unknown>): void {
  for (const [name, interceptor] of Object.entries(interceptors)) {
    const original: unknown = Reflect.get(target, name)
    if (typeof original !== 'function') continue
    function value(this: unknown, ...args: unknown[]): unknown {
      return Reflect.apply(interceptor, undefined, [(original as () => unknown).bind(this), ...args])
    }
    Object.defineProperty(target, name, { value, configurable: true, writable: true })
  }
}

/** Whether a value has the parts of an Eko that tracing needs. */
export function isEko(value: unknown): value is Eko {
  const { generate, execute, runAgent, config, taskMap } = Object(value) as Partial<EkoInside>
  const hasMethods = [generate, execute, runAgent].every((method) => typeof method === 'function')
  if (!hasMethods || !config || !(taskMap instanceof Map)) return false
  // Eko 2 has all of that, but its models speak an older protocol and its tools could not be gated.
  return !config.agents?.length || config.agents.some((agent) => 'callToolCall' in agent)
}

export function interceptEko(eko: Eko, interceptors: Interceptors<EkoMethods>): void {
  intercept(eko, interceptors)
}

export function interceptAgent(agent: Agent, interceptors: Interceptors<AgentMethods>): void {
  intercept(agent, interceptors)
}

export function configOf(eko: Eko): EkoConfig {
  return inside(eko).config
}

/** A config whose models are read through `view`. The user's own, which other Ekos may share, is not changed. */
export function withLlms(config: EkoConfig, view: (llms: LLMs) => LLMs): EkoConfig {
  // A proxy may not give another value for a frozen property.
  return new Proxy(Object.isFrozen(config) ? { ...config } : config, {
    get: (target, key) => (key === 'llms' ? view(target.llms) : Reflect.get(target, key)),
  })
}

export function interceptLlms(eko: Eko, view: (llms: LLMs) => LLMs): void {
  inside(eko).config = withLlms(configOf(eko), view)
}

/** Eko is loaded only when it is needed, so that the SDK works without it. */
export async function loadEko(): Promise<typeof import('@eko-ai/eko')> {
  // Bundlers let a package be absent only if its import is in a `try`.
  try {
    return await import('@eko-ai/eko')
  } catch (cause) {
    throw new Error(`Tracewire cannot import @eko-ai/eko: ${describeError(cause).message}`, { cause })
  }
}

/** The model that Eko makes of an entry of `llms`. */
export async function createModel(llm: Llm): Promise<LanguageModel> {
  if (typeof llm.provider !== 'string') return llm.provider.languageModel(llm.model)
  const { RetryLanguageModel } = await loadEko()
  const models = new RetryLanguageModel({ default: llm }) as unknown as { getLLM(name: string): Promise<LanguageModel> }
  return models.getLLM('default')
}

/** Runs one node of a context's workflow, as `execute` does for each. */
export async function runOneAgent(eko: Eko, context: Context, agent: Agent, node: WorkflowAgent): Promise<string> {
  const { AgentChain } = await loadEko()
  const chain = new AgentChain(node)
  context.chain.push(chain)
  return inside(eko).runAgent(context, agent, { type: 'normal', agent: node }, chain)
}

/** Takes a context out of an Eko. `deleteTask` would also abort it and clear its variables. */
export function forgetContext(eko: Eko, context: Context): void {
  const { taskMap } = inside(eko)
  if (taskMap.get(context.taskId) === context) taskMap.delete(context.taskId)
}

/** Where a tool comes from, if that is an MCP server. */
export function mcpDetailsOf(tool: Tool, { agent, context }: AgentContext): McpDetails | undefined {
  const client = agent.McpClient ?? context.config.defaultMcpClient
  if (!client || !('toolWrapper' in tool)) return undefined
  const { httpUrl, sseUrl, clientName, serverName } = client as unknown as Record<string, string | undefined>
  const url = URL.parse(httpUrl ?? sseUrl ?? '')
  return {
    serverName: serverName ?? url?.host,
    // Hosted servers take their key in the query or the user part.
    transportUrl: url ? url.origin + url.pathname : undefined,
    clientId: clientName,
    connectionSuccess: client.isConnected(),
  }
}

/** The abort reason of a model call that `pauseTask` cuts short. */
export const PAUSE_REASON = 'Pause'
/** How the message begins in which Eko passes on what `chatTask` was told. */
export const INTERVENTION = 'The user is intervening in the current task'
/** The line of Eko's prompts that has the time. */
export const CLOCK_LINE = /^Current datetime: .*$/m
/** The part of an agent's system prompt that has the results of every agent that has finished. */
export const EARLIER_RESULTS = /\n Main task: [\s\S]*?\n\n# Pre-task execution results(?:\n## [\s\S]*<\/taskResult>)?/
/** Eko's own tools that touch nothing but the task's state. */
export const STATE_TOOLS = new Set(['VariableStorageTool', 'ForeachTaskTool', 'TaskNodeStatusTool'])
