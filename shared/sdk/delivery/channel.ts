import type { Level } from '../../model/events/event.js'
import { quote } from '../../model/events/quote.js'
import { rememberLast } from '../../model/events/remember-last.js'
import { MAX_SHARED_LENGTH, MAX_SHARED_MESSAGES, UNEXPANDED } from '../../model/events/shared-messages.js'
import { EVENTS_DROPPED } from '../../model/snapshot/recording.js'
import { SdkError } from '../sdk-error.js'
import { Prompt, PromptWriter } from '../serialise/prompt.js'
import type { Wiring } from '../wiring.js'
import { SentMessages } from './sent-messages.js'
import { ENVELOPE_BYTES, type Payload, writePayload } from './write-payload.js'

export interface SendOptions {
  level?: Level
  id?: string
  ts?: number
  /** The session makes no sense without it, or someone waits for it. It may use the buffer's reserve. */
  vital?: boolean
  /** In place of the tracer's limit on a message. */
  maxBytes?: number
  onLost?: () => void
}

/** A shorter prompt costs less as it is. */
const SHARE_FROM_BYTES = 4096
const PLACEHOLDER = `"messages":${JSON.stringify(UNEXPANDED)}`

const digitsOf = rememberLast((time: number) => String(time))

/** One task's way into the outbox. */
export class Channel {
  /** How many vital messages were lost. */
  lostVital = 0
  #unreported = 0
  /** What would have opened the session of a task that is not sampled. */
  #opening?: [string, Payload, SendOptions]
  readonly #prefix: string
  #prompts?: PromptWriter
  #requests?: PromptWriter
  #sent?: SentMessages

  constructor(
    private readonly wiring: Wiring,
    readonly taskId: string,
    private sampled: boolean,
  ) {
    this.#prefix = `{"taskId":${JSON.stringify(taskId)},"type":`
  }

  get prompts(): PromptWriter {
    this.#prompts ??= new PromptWriter(this.wiring.redactor)
    return this.#prompts
  }

  /** For the requests by which calls are matched, whose messages may differ from those that are shown. */
  get requests(): PromptWriter {
    this.#requests ??= new PromptWriter(this.wiring.redactor)
    return this.#requests
  }

  get recording(): boolean {
    return this.sampled
  }

  /** Records the task from here on although it was not sampled: something durable must be on record. */
  record(): void {
    if (this.sampled) return
    this.sampled = true
    if (this.#opening) this.send(...this.#opening)
    this.#opening = undefined
    this.send(EVENTS_DROPPED, { labels: { reason: 'not_sampled' } }, { level: 'warn', vital: true })
  }

  /** Never throws or waits. */
  send(type: string, payload: Payload, options: SendOptions = {}): void {
    if (!this.sampled) {
      if (type === 'session') this.#opening ??= [type, payload, { ...options, ts: Date.now() }]
      return
    }
    const { outbox, report, hear } = this.wiring
    const lose = this.#onLoss(options)
    try {
      if (outbox.hasRoom(options.vital === true)) {
        this.#reportDrops()
        if (this.#sendShared(type, payload, options, lose)) return
        const json = this.#write(type, payload, options)
        outbox.add(this.taskId, json, lose)
        hear?.(json)
        return
      }
      hear?.(this.#write(type, payload, options))
    } catch (error) {
      report(error)
    }
    outbox.countDrop()
    lose()
  }

  /**
   * Waits until Tracewire has everything sent so far.
   *
   * @param lostBefore `lostVital` as it was before the messages that matter were sent.
   * @param consequence Ends the error's message.
   */
  async acknowledged(lostBefore = 0, consequence = ''): Promise<void> {
    const { outbox, settings } = this.wiring
    if (outbox.hasRoom(true)) this.#reportDrops()
    if ((await outbox.settled(settings.timeoutMs)) && this.lostVital === lostBefore) return
    const cause = outbox.trouble ?? (this.lostVital > lostBefore ? 'they were dropped' : 'it did not answer in time')
    throw new SdkError('not_acknowledged', `Tracewire did not acknowledge the events (${cause}). ${consequence}`.trim())
  }

  /** Sends the start of a model call with only the messages that are new. False if it has to go whole. */
  #sendShared(type: string, payload: Payload, options: SendOptions, lose: () => void): boolean {
    const prompt = payload.more?.[0]?.messages
    if (!(prompt instanceof Prompt) || prompt.messages.length > MAX_SHARED_MESSAGES) return false
    const { outbox, settings, hear } = this.wiring
    const { bytes } = prompt
    if (bytes < SHARE_FROM_BYTES) return false
    const more = payload.more?.with(0, { ...payload.more[0], messages: UNEXPANDED })
    const bare = this.#write(type, { ...payload, more }, options)
    const room =
      Math.min(settings.maxMessageBytes, MAX_SHARED_LENGTH) - bytes - Buffer.byteLength(bare) - ENVELOPE_BYTES
    if (room < 0) return false
    const sent = this.#sent?.usable ? this.#sent : new SentMessages()
    this.#sent = sent
    const field = `,"sharedMessages":${sent.share(prompt)}}`
    const whole = (): string => bare.replace(PLACEHOLDER, () => `"messages":${prompt.json}`)
    const fallback = (serverExpands: boolean): string | undefined => {
      if (serverExpands && !sent.broken) return undefined
      // A server that has not answered yet gets both forms, if they fit, so that later prompts can refer to this one.
      sent.broken ||= Buffer.byteLength(field) > room
      return sent.broken ? whole() : whole().slice(0, -1) + field
    }
    const onLost = (): void => {
      sent.broken = true
      lose()
    }
    outbox.add(this.taskId, bare.slice(0, -1) + field, onLost, fallback)
    hear?.(whole())
    return true
  }

  readonly #lose = (): void => {
    this.#unreported++
  }

  #onLoss({ vital, onLost }: SendOptions): () => void {
    if (!vital && !onLost) return this.#lose
    return () => {
      this.#lose()
      if (vital) this.lostVital++
      onLost?.()
    }
  }

  /** A reader of the trace must know that it has a hole, and so must a run that would resume from it. */
  #reportDrops(): void {
    if (this.#unreported === 0) return
    const json = this.#write(EVENTS_DROPPED, { labels: { count: this.#unreported } }, { level: 'warn' })
    this.#unreported = 0
    this.wiring.outbox.add(this.taskId, json)
  }

  #write(type: string, payload: Payload, { id, ts, level, maxBytes }: SendOptions): string {
    const { redactor, settings, nextId } = this.wiring
    const body = writePayload(payload, redactor, maxBytes ?? settings.maxMessageBytes)
    const name = id === undefined ? `"${nextId()}"` : JSON.stringify(id)
    const severity = level === undefined ? '' : `,"level":${JSON.stringify(level)}`
    return `${this.#prefix}${quote(type)},"id":${name},"ts":${ts === undefined ? digitsOf(Date.now()) : JSON.stringify(ts)}${severity},"payload":${body}}`
  }
}
