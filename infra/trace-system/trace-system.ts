import { type Client, createClient } from '../../shared/client/index.js'
import type { Settings } from '../../shared/runtime/settings.js'
import { createTracer, type EkoOptions, type Tracer } from '../../shared/sdk/index.js'
import { serverSettingsOf, type TraceSystemOptions, tracerOptionsOf } from './options.js'
import type { OwnServer } from './server.js'
import { createTimeMachine, type TimeMachine } from './time-machine.js'

interface Running {
  server?: OwnServer
  tracer: Tracer
  client: Client
}

/**
 * All of Tracewire inside the agent's own process: the server, its storage and a tracer.
 *
 * @example
 * const traceSystem = new TraceSystem({ realtime: { port: 8080 } })
 * await traceSystem.start()
 * const result = await traceSystem.enable(eko).run('Analyse this document')
 * await traceSystem.stop()
 */
export class TraceSystem {
  readonly timeMachine: TimeMachine = createTimeMachine(() => this.#requireRunning())
  readonly #options: TraceSystemOptions
  readonly #enabled: boolean
  readonly #settings: Settings | undefined
  /** What `enable` was given before `start`. */
  readonly #waiting = new Map<object, EkoOptions | undefined>()
  #running: Running | undefined
  #idleTracer: Tracer | undefined
  /** Starts and stops take turns, in the order of their calls. */
  #turn: Promise<unknown> = Promise.resolve()

  /** @throws If an option is wrong, unless `enabled` is false. */
  constructor(options: TraceSystemOptions = {}) {
    this.#options = options
    this.#enabled = options.enabled !== false
    this.#settings = this.#enabled ? serverSettingsOf(options) : undefined
  }

  /** The address of the console and the API, while they are served from this process. */
  get url(): string | undefined {
    return this.#running?.server?.url
  }

  /** For hand-written agents and the AI SDK, once started. With `enabled: false` it records nothing. */
  get tracer(): Tracer {
    if (this.#enabled) return this.#requireRunning().tracer
    this.#idleTracer ??= createTracer({ sampleRate: 0, worker: false })
    return this.#idleTracer
  }

  /** Starts the servers and the functions. Does nothing if they run. */
  start(): Promise<void> {
    return this.#inTurn(async () => {
      if (!this.#enabled || this.#running) return
      this.#running = await this.#open()
      for (const [eko, options] of this.#waiting) this.enable(eko, options)
      this.#waiting.clear()
    })
  }

  /** Traces an Eko instance from `start` on, and returns it. */
  enable<Eko extends object>(eko: Eko, options?: EkoOptions): Eko {
    if (this.#running) return this.#running.tracer.enable(eko, options)
    if (this.#enabled) this.#waiting.set(eko, options)
    return eko
  }

  /** The same as `timeMachine.getConversation`. */
  getConversation(contextRef: string, lastN?: number): Promise<unknown[]> {
    return this.timeMachine.getConversation(contextRef, lastN)
  }

  /** The same as `timeMachine.getVariables`. */
  getVariables(contextRef: string, keys?: readonly string[]): Promise<Record<string, unknown>> {
    return this.timeMachine.getVariables(contextRef, keys)
  }

  /** Sends and stores what was recorded, and stops all that `start` started. */
  stop(): Promise<void> {
    return this.#inTurn(async () => {
      const running = this.#running
      this.#running = undefined
      await running?.tracer.shutdown()
      await running?.server?.stop()
    })
  }

  async #open(): Promise<Running> {
    const temporary = this.#options.storage?.type === 'memory'
    const server = this.#settings && (await (await import('./server.js')).startOwnServer(this.#settings, temporary))
    try {
      const options = { ...tracerOptionsOf(this.#options), ...(server && { url: server.url, natsUrl: server.natsUrl }) }
      return {
        server,
        tracer: createTracer(options),
        client: createClient({ url: options.url, apiKey: options.apiKey }),
      }
    } catch (error) {
      await server?.stop()
      throw error
    }
  }

  #inTurn(step: () => Promise<void>): Promise<void> {
    const done = this.#turn.then(step)
    this.#turn = done.catch(() => undefined)
    return done
  }

  #requireRunning(): Running {
    if (this.#running) return this.#running
    throw new Error(`This TraceSystem ${this.#enabled ? 'is not running: await start() first' : 'has enabled: false'}.`)
  }
}
