import { createParser } from 'eventsource-parser'
import type { Fields } from '../trace/fields.js'
import { type Assembler, type Delta, type ModelApi, textIn } from './model-api.js'
import { errorIn } from './model-apis.js'
import { readObject } from './read-object.js'

const DONE = '[DONE]'

/** Reads a streamed answer from its bytes, however they are split. */
export class StreamReader {
  readonly answer: Assembler
  /** Whether the last event, or an error, has come. */
  ended = false
  /** The event that reported an error. */
  failure?: Fields
  readonly #decoder = new TextDecoder()
  readonly #parser = createParser({ onEvent: ({ data }) => this.#read(data) })
  readonly #deltas: Delta[] = []

  constructor(private readonly api: ModelApi) {
    this.answer = api.assemble()
  }

  add(bytes: Uint8Array): Delta[] {
    this.#parser.feed(this.#decoder.decode(bytes, { stream: true }))
    return this.#deltas.splice(0)
  }

  /** Reads a last event that has no blank line after it, as the clients do. */
  close(): Delta[] {
    this.#parser.feed('\n\n')
    return this.#deltas.splice(0)
  }

  #read(data: string): void {
    if (this.ended) return
    const event = readObject(data)
    if (event && errorIn(event)) this.failure = event
    if (event && !event.error) this.#deltas.push(...this.answer.add(event))
    this.ended = data === DONE || this.failure !== undefined || !!this.api.lastEvents?.includes(textIn(event?.type))
  }
}

/** Events as an API sends them. */
export function writeEvents(api: ModelApi, events: Fields[]): string {
  const name = ({ type }: Fields): string => (api.lastEvents ? `event: ${textIn(type) || 'error'}\n` : '')
  return events.map((event) => `${name(event)}data: ${JSON.stringify(event)}\n\n`).join('')
}

/** A whole answer as a stream. */
export function writeStream(api: ModelApi, body: Fields): string {
  const { content, end } = api.toEvents(body)
  return writeEvents(api, [...content, ...end]) + (api.lastEvents ? '' : `data: ${DONE}\n\n`)
}
