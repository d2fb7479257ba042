import type { Level } from '../../model/events/event.js'

/** What to hide beside the built-in credentials. */
export type RedactRule = string | RegExp | ((value: unknown, key: string) => unknown)

export interface SnapshotOptions {
  /** Take a snapshot at every n-th node of a task. Default 1. A node without one cannot be replayed. */
  every?: number
  /** Values that do not fit in a snapshot of this size are left out, largest first, and named. Default 48 MiB. */
  maxBytes?: number
}

/** What one run may use. It is checked before each live command; injected calls do not count. */
export interface Budget {
  modelCalls?: number
  /** Input and output. The call that crosses the limit finishes, and no further one starts. */
  tokens?: number
  /** Not counting time spent waiting for a person. */
  durationMs?: number
  /** `stop`, the default, throws `budget_exceeded`. `ask` raises a confirmation, and approving grants as much again. */
  onExceeded?: 'stop' | 'ask'
}

/** A message as a tracer sends it, redacted. */
export interface TracerMessage {
  taskId: string
  type: string
  id: string
  /** Epoch milliseconds. */
  ts: number
  level?: Level
  payload: Record<string, unknown>
}

export interface TracerOptions {
  /** The server's address. Default `TRACEWIRE_URL`, then `http://127.0.0.1:8080`. */
  url?: string
  /** Publish straight to NATS instead of over HTTP. */
  natsUrl?: string
  /** A NATS credentials file. */
  natsCreds?: string
  /** A PEM file of the authority that signed the NATS server's certificate. */
  natsCa?: string
  /** Default `TRACEWIRE_API_KEY`. */
  apiKey?: string
  /** Only for NATS; over HTTP the key decides. Default `default`. */
  project?: string
  /** Names the program, so that replays and chat turns find a process that runs it. Default `default`. */
  app?: string
  /** Where the program runs, such as `production`. Default `TRACEWIRE_ENVIRONMENT`. */
  environment?: string
  /** The program's version. Default `TRACEWIRE_RELEASE`. */
  release?: string
  /** Given to every run, beside its own. */
  tags?: string[]
  /** Given to every run. A run's own value for a key wins. */
  metadata?: Record<string, unknown>
  /** For each run. A run's own value for a field wins. */
  budget?: Budget
  /** The share of tasks to record, from 0 to 1. A task is recorded whole or not at all. Default 1. */
  sampleRate?: number
  /**
   * A string hides the value of every key with that name, in any case. A pattern hides what it matches in text.
   * A function sees each value with its key, and returns a replacement or `undefined` to leave it.
   */
  redact?: RedactRule | RedactRule[]
  /** `false` keeps text that has the shape of a credential. Keys, known values and `redact` still apply. */
  redactShapes?: boolean
  /** Every command waits until Tracewire has its record, and fails if it cannot be had. */
  durable?: boolean
  /** `false` takes none. */
  snapshots?: SnapshotOptions | boolean
  /** `false` keeps this process from taking replays and resumed runs. */
  worker?: boolean
  /** Events waiting to be sent may take this much memory; beyond it new ones are dropped and counted. Default 64 MiB. */
  maxBufferBytes?: number
  /** A larger message has its largest fields cut. Keep it at or below the server's limit. Default 16 MB. */
  maxMessageBytes?: number
  /** How long `flush`, `shutdown` and a durable command wait for Tracewire. Default 10,000. */
  timeoutMs?: number
  /** Send stack traces with errors. Default: whether `NODE_ENV` is `development`. */
  development?: boolean
  /** Hears of drops and failed sends. By default the first of each kind is a process warning. */
  onError?: (error: Error) => void
  /**
   * Hears a copy of each message of a sampled task, in order, whether or not Tracewire can be reached. It is not
   * awaited, what it throws goes to `onError`, and it does not hear the messages that it causes itself.
   */
  callback?: (message: TracerMessage) => unknown
}

/** What has become of the events recorded since the tracer was made. */
export interface DeliveryReport {
  /** Acknowledged by Tracewire. */
  sent: number
  /** Lost: the buffer was full, the server refused them, or the tracer was shut down before they got out. */
  dropped: number
  /** Still buffered. Always 0 after `shutdown`. */
  pending: number
}
