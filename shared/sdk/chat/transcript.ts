import type { AssistantModelMessage, ModelMessage, ToolResultPart } from 'ai'
import type { OpenedTurn, Transcript as Saved } from '../../protocol/routes/chat-turns.js'

export type ToolOutput = ToolResultPart['output']
type Part = Exclude<ModelMessage['content'], string>[number]
type Sanitise = (value: unknown) => unknown

/** A call that the model asked for. */
export interface AskedCall {
  toolCallId: string
  toolName: string
  input: unknown
  /** Whether `input` has been through the tool's schema already. */
  parsed: boolean
  /** Why the AI SDK could not read the call. */
  fault?: unknown
  /** Set once its tool has been started. */
  started?: boolean
}

/** Only users' values are redacted: a rule must not be able to break the form of a message. */
function redactPart(part: Part, sanitise: Sanitise): unknown {
  if ('text' in part) return { ...part, text: String(sanitise(part.text)) }
  if (part.type === 'tool-call') return { ...part, input: sanitise(part.input) }
  if (part.type !== 'tool-result' || !('value' in part.output)) return part
  return { ...part, output: { ...part.output, value: sanitise(part.output.value) } }
}

/** A conversation as the model sees it. Providers refuse one in which a call has no result, so this keeps count. */
export class Transcript {
  /** The calls that have no result yet, in the model's order. */
  unanswered: AskedCall[]
  readonly #history: ModelMessage[]
  readonly #added: ModelMessage[] = []
  /** The user's message, while it waits behind the results of calls from before it. */
  #unsaid?: string

  constructor({ history, waiting }: OpenedTurn, message: string | undefined) {
    this.#history = history as ModelMessage[]
    this.unanswered = waiting?.parked.calls.map(({ json, ...call }) => ({ ...call, input: JSON.parse(json) })) ?? []
    this.#unsaid = waiting?.replied ? undefined : message
    this.#catchUp()
  }

  get messages(): ModelMessage[] {
    return [...this.#history, ...this.#added]
  }

  /** What the user last asked for. A reply to a confirmation is not that. */
  get request(): string {
    const content = this.#unsaid ?? this.messages.findLast(({ role }) => role === 'user')?.content
    return typeof content === 'string' ? content : ''
  }

  /** Whether the user has said something new since the unanswered calls were asked for. */
  get overtaken(): boolean {
    return this.#unsaid !== undefined
  }

  /** The id of every call so far. */
  get callIds(): string[] {
    const parts = this.messages.flatMap<Part>(({ content }) => (typeof content === 'string' ? [] : content))
    return parts.flatMap((part) => (part.type === 'tool-call' ? part.toolCallId : []))
  }

  addAnswer(message: AssistantModelMessage, calls: AskedCall[]): void {
    if (message.content.length > 0) this.#added.push(message)
    this.unanswered = calls
  }

  /** Gives the first unanswered call its result. */
  answer(output: ToolOutput): void {
    const call = this.unanswered.shift()
    if (!call) return
    const { toolCallId, toolName } = call
    this.#added.push({ role: 'tool', content: [{ type: 'tool-result', toolCallId, toolName, output }] })
    this.#catchUp()
  }

  /** Tells the model that the calls which are left will not be run. */
  skipRest(reason: string): void {
    for (const { started } of [...this.unanswered]) {
      const value = started ? `Interrupted, outcome unknown: ${reason}` : `Not run: ${reason}`
      this.answer({ type: 'error-text', value })
    }
  }

  /** What this turn added, to be stored. */
  saved(sanitise: Sanitise): Saved {
    const messages = this.#added.map(({ content, ...message }) => ({
      ...message,
      content:
        typeof content === 'string' ? String(sanitise(content)) : content.map((part) => redactPart(part, sanitise)),
    }))
    return { version: 1, messages }
  }

  #catchUp(): void {
    if (this.#unsaid === undefined || this.unanswered.length > 0) return
    this.#added.push({ role: 'user', content: this.#unsaid })
    this.#unsaid = undefined
  }
}
