/** A message on its way out. */
export interface Outgoing {
  taskId: string
  json: string
  /** Of `json` in UTF-8. */
  bytes: number
  /** Called if it is given up after it was buffered. */
  onLost?: () => void
  /** If `json` refers to earlier messages: the text to send in its place when the server could not expand it. */
  fallback?: (serverExpands: boolean) => string | undefined
}

export type SendResult =
  /** `rejected` lists the messages, by index, that will never be accepted. */
  | { status: 'sent'; rejected?: { index: number; error: string }[] }
  /** `timedOut` says that a smaller batch might have been answered in time. */
  | { status: 'retry'; reason: string; afterMs?: number; timedOut?: boolean }
  | { status: 'too_large' | 'refused'; reason: string }

/** One way to Tracewire. While idle it does not hold the process. */
export interface Transport {
  /** Whether the server is known to read shared messages. */
  expands?(): Promise<boolean>
  /** Sends messages, keeping each task's order. Sending the same ones again is safe. */
  send(batch: readonly Outgoing[]): Promise<SendResult>
  /** Also ends a send that is under way. */
  close(): Promise<void>
}
