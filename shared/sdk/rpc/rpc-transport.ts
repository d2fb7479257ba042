import type { Notice, Topic } from '../../protocol/jobs/job.js'
import type { RpcName } from '../../protocol/rpc.js'
import { SdkError } from '../sdk-error.js'

/** An answer with its HTTP status, which NATS carries in a header. */
export interface RawAnswer {
  status: number
  text: string
}

export interface JobListener {
  /** The server can find this worker from now on. */
  onOpen(): void
  onNotice(notice: Notice): void
}

/** One way of reaching the server. While idle it does not hold the process. */
export interface RpcTransport {
  /** Makes one attempt at a call. Rejects if no answer came. In the `background` it does not hold the process. */
  request(name: RpcName, input: object, signal: AbortSignal, background?: boolean): Promise<RawAnswer>
  /** Listens for jobs until the signal aborts or the connection is lost. */
  listen(topic: Topic, listener: JobListener, signal: AbortSignal): Promise<void>
  close?(): Promise<void>
}

/** The server understood and said no, so asking again will not help. */
export class Refused extends SdkError {}

/** Whether the same request may get another answer later. */
export function isTransientStatus(status: number): boolean {
  return status >= 500 || status === 408 || status === 429
}
