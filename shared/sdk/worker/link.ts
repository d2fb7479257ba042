import type { CallAnswer, CallName, CallRequest, Notice, Topic } from '../../work/protocol.js'

/** How long one call may take before it is tried again. */
export const CALL_TIMEOUT_MS = 10_000

export interface Listener {
  /** The server can find this worker from now on. */
  onOpen(): void
  onNotice(notice: Notice): void
}

/** One way of reaching the work queue. Nothing in a link keeps the process alive while it is idle. */
export interface Link {
  /** Listens until the signal aborts or the connection is lost. */
  listen(topic: Topic, listener: Listener, signal: AbortSignal): Promise<void>
  call<Name extends CallName>(name: Name, request: CallRequest<Name>): Promise<CallAnswer<Name>>
  close(): Promise<void>
}

/** The server understood and said no, so asking again will not help. */
export class Refused extends Error {
  override readonly name = 'Refused'
}
