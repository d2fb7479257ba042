/** What is used of `@openai/agents`, which need not be installed to build this. */

export interface Item {
  type?: string
  role?: string
  content?: string | { type: string; text?: string }[]
  rawContent?: { text: string }[]
  name?: string
  callId?: string
  arguments?: string
  output?: unknown
  providerData?: { type?: string }
}

export interface OfferedTool {
  type: string
  name: string
  environment?: { type?: string }
  providerData?: { type?: string }
}

export interface Request {
  systemInstructions?: string
  input: string | Item[]
  conversationId?: string
  previousResponseId?: string
  prompt?: unknown
  modelSettings: { providerData?: object; retry?: unknown; timeoutMs?: number }
  tools: OfferedTool[]
  handoffs: unknown
  outputType: unknown
  signal?: AbortSignal
}

type Details = Record<string, number> | Record<string, number>[]

/** What the provider's own response, or a chunk of it, says of a call. */
export interface Raw {
  model?: string
  service_tier?: string
  usage?: object | null
}

export interface Response {
  id?: string
  responseId?: string
  output: Item[]
  usage: { inputTokens: number; outputTokens: number; inputTokensDetails?: Details; outputTokensDetails?: Details }
  providerData?: Raw
}

export interface StreamEvent {
  type: string
  delta?: string
  response?: Response
  event?: Raw & { type?: string; delta?: string; choices?: { delta?: { reasoning?: string; tool_calls?: unknown } }[] }
}

export interface Model {
  getResponse(request: Request): Promise<Response>
  getStreamedResponse(request: Request): AsyncIterable<StreamEvent>
}

export interface ModelProvider {
  getModel(name?: string): Model | Promise<Model>
}

export type Invoke = (context: unknown, input: string, details?: { toolCall?: { callId: string } }) => Promise<unknown>

export interface Tool extends OfferedTool {
  description?: string
  invoke?: Invoke
  shell?: { run(action: unknown): Promise<unknown> }
  editor?: Record<
    'createFile' | 'updateFile' | 'deleteFile',
    (operation: unknown, context: unknown) => Promise<unknown>
  >
}

export interface Handoff {
  agent: Agent
  toolName: string
  toolDescription: string
  onInvokeHandoff(context: unknown, input: string): Agent | Promise<Agent>
}

export interface Agent {
  name: string
  model: string | Model
  handoffs: (Agent | Handoff)[]
  getAllTools(...args: unknown[]): Promise<Tool[]>
  getEnabledHandoffs(...args: unknown[]): Promise<Handoff[]>
}

export interface Session {
  acceptsRunContext?: boolean
  getSessionId(): Promise<string>
  getItems(limit?: number, runContext?: unknown): Promise<Item[]>
}

export interface RunOptions {
  stream?: boolean
  signal?: AbortSignal
  context?: unknown
  session?: Session
  tracing?: unknown
  conversationId?: string
}

export interface RunResult {
  finalOutput?: unknown
  interruptions?: { name?: string }[]
  completed?: Promise<void>
  cancelled?: boolean
}

export interface Runner {
  config: { modelProvider: ModelProvider; model?: string | Model; groupId?: string }
  run(agent: Agent, input: unknown, options?: RunOptions): Promise<RunResult>
}
