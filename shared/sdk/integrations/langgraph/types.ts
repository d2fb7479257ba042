/** What is used of LangGraph and LangChain, so that Tracewire builds without them. */

export type Fields = Record<string, unknown>
export type Class<Instance> = (new (...args: unknown[]) => Instance) & { prototype: Instance }

export interface Configurable extends Fields {
  thread_id?: string
  checkpoint_ns?: string
  checkpoint_id?: string
  /** The checkpoint at which each enclosing graph stands, by namespace. */
  checkpoint_map?: Record<string, string>
  taskId?: string
}

export interface Config extends Fields {
  configurable?: Configurable
  callbacks?: object[] | { copy(handlers: object[]): object }
  signal?: AbortSignal
  metadata?: Fields
  store?: object
  toolCall?: { id?: string }
}

export interface Message {
  type: string
  content: unknown
  readonly text: string
  name?: string
  role?: string
  tool_calls?: { id?: string; name: string; args: unknown }[]
  tool_call_id?: string
  usage_metadata?: object
  response_metadata?: Fields
  concat(next: Message): Message
}

export interface Generated {
  generations: { message: Message }[][]
  llmOutput?: unknown
}

export interface ChatModel {
  apiKey?: unknown
  generate(prompts: unknown[][], options?: Config | string[], callbacks?: unknown): Promise<Generated>
  _streamIterator(input: unknown, options?: Config): AsyncGenerator<Message>
  streamEvents(input: unknown, options?: Config, streamOptions?: unknown): unknown
  invocationParams(options: Config): Fields
  getLsParams(options: Config): { ls_provider?: string; ls_model_name?: string }
}

export interface Tool {
  name: string
  description?: string
  responseFormat?: string
  call(input: unknown, config?: Config, tags?: string[]): Promise<unknown>
  _call(args: unknown, manager?: { handleToolEvent?(event: unknown): Promise<void> }, config?: Config): unknown
}

export interface Runnable {
  invoke(input: unknown, config?: Config): Promise<unknown>
}

export interface GraphNode {
  tags?: string[]
  getNode(): Runnable | undefined
}

export interface SavedCheckpoint {
  config: Config
  parentConfig?: Config
  checkpoint: { id: string }
  metadata?: Fields
}

export interface Saver {
  serde: {
    dumpsTyped(value: unknown): Promise<[string, Uint8Array]>
    loadsTyped(type: string, data: string): Promise<unknown>
  }
  getTuple(config: Config): Promise<SavedCheckpoint | undefined>
  getDeltaChannelHistory(options: { config: Config; channels: string[] }): Promise<unknown>
  put(config: Config, checkpoint: unknown, metadata: Fields, versions: unknown): Promise<unknown>
}

/** A compiled graph. */
export interface Pregel {
  lg_is_pregel: true
  nodes: Record<string, GraphNode>
  config?: Config
  checkpointer?: Saver | boolean
  store?: object
  cache?: object
  withConfig(config: Config): Pregel
  getState(...args: unknown[]): Promise<unknown>
  bulkUpdateState(...args: unknown[]): Promise<unknown>
  _streamIterator(input: unknown, config?: Config): AsyncGenerator<unknown>
  _resolveCheckpointer(config?: Config): Saver | undefined
  _defaults(config: Config): unknown
}

/** The copy of the libraries that a graph was built with. */
export interface Library {
  graph: {
    Command: Class<Fields>
    Send: Class<Fields>
    MemorySaver: Class<Saver>
    GraphInterrupt: Class<Error>
    ParentCommand: Class<Error>
  }
  models: {
    BaseChatModel: Class<ChatModel> & { _convertInputToPromptValue(input: unknown): { toChatMessages(): Message[] } }
  }
  tools: { StructuredTool: Class<Tool> }
  runnables: { Runnable: Class<Runnable>; RunnableToolLike: Class<Runnable & Pick<Tool, 'name' | 'description'>> }
  messages: Record<string, Class<Message> | undefined> & {
    BaseMessage: Class<Message>
    coerceMessageLikeToMessage(message: unknown): Message
  }
}
