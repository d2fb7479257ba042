import { type ChatEvent, type ChatEventBody, chatEvents, startId, turnPrefix } from '../../protocol/chat-events.js'
import type { OpenedTurn } from '../../protocol/routes/chat-turns.js'
import type { Core, CoreTask } from '../api/core.js'
import { DeltaFilter } from '../serialise/delta-filter.js'
import type { ChatAgentOptions, ChatOptions } from './options.js'
import { Transcript } from './transcript.js'

/** An agent's options, with their defaults, and its way to Tracewire. */
export interface Agent extends ChatAgentOptions {
  app: string
  maxIterations: number
  historyLength: number
  core: Core
}

/** What the starter of a turn may add. `message` is the unredacted text, where this process has it. */
export type TurnOptions = Pick<ChatOptions, 'onEvent' | 'skipConfirmation' | 'signal'> & { message?: string }

/** The state of one running turn, and its voice. It lives no longer than the turn. */
export class Turn {
  readonly task: CoreTask
  readonly transcript: Transcript
  readonly startedAt = performance.now()
  /** All the text streamed so far. */
  text = ''
  iteration: number
  toolCalls = 0
  readonly #deltas: DeltaFilter
  #events = 0
  #over = false

  constructor(
    readonly agent: Agent,
    readonly id: string,
    readonly opened: OpenedTurn,
    readonly options: TurnOptions,
    /** Aborts when the turn is cancelled or out of time. */
    readonly signal: AbortSignal,
  ) {
    this.task = agent.core.startTask({ taskId: opened.taskId, input: this.message, status: false, record: true })
    this.transcript = new Transcript(opened, this.message)
    this.iteration = opened.waiting?.parked.iteration ?? 0
    this.#deltas = new DeltaFilter(agent.core.redactor)
  }

  get message(): string | undefined {
    return this.options.message ?? this.opened.message
  }

  /** Sends an event to the listeners and the pipeline. Work that outlives a cancelled turn is not heard. */
  emit(event: ChatEventBody, forPipeline: object = event.data): void {
    if (this.#over) return
    const id = this.#events++ === 0 ? startId(this.id) : turnPrefix(this.id) + this.#events
    this.task.emit(event.type, forPipeline, { id })
    this.tell(event, id)
  }

  /** Streams a piece of the answer. The pipeline gets it once it is clear that it begins no secret. */
  say(content: string, isComplete = false): void {
    if (this.#over) return
    this.text += content
    const safe = this.#deltas.add(content) + (isComplete ? this.#deltas.flush() : '')
    this.emit(chatEvents.contentChunk({ content, isComplete }), { content: safe, isComplete })
  }

  /** Gives an event to the listeners alone. */
  tell(body: ChatEventBody, id: string): void {
    const { conversationId: sessionId, taskId } = this.opened
    const event: ChatEvent = { id, timestamp: Date.now(), sessionId, taskId, ...body }
    for (const listener of [this.agent.onEvent, this.options.onEvent]) {
      new Promise((resolve) => resolve(listener?.(event))).catch(this.agent.core.report)
    }
  }

  /** From here on only the last event follows. */
  fallSilent(): void {
    this.#over = true
  }
}
