import { backoffMs } from '../../runtime/retry.js'
import type { DeliveryReport } from '../api/options.js'
import { SdkError } from '../sdk-error.js'
import { describeError } from '../serialise/describe-error.js'
import { beforeExit, cancelBeforeExit } from './before-exit.js'
import { Pacer } from './pacer.js'
import type { Outgoing, SendResult, Transport } from './transport.js'

/** Each task in a batch costs a stream message, so a backlog of many tasks is cheaper in large batches. */
const BATCH_BYTES = 4 * 1024 * 1024
/** A timeout cuts batches to a quarter, down to this. Each answer within `QUICK_MS` doubles them again. */
const MIN_BATCH_BYTES = 16 * 1024
const QUICK_MS = 2000
const BACKOFF = { firstMs: 50, maxMs: 2000 }
const MAX_RETRY_AFTER_MS = 30_000
const EXIT_GRACE_MS = 1000
/** How far beyond the buffer's size the messages may go that a session cannot do without. */
const RESERVE = 1.25

const bytesOf = (batch: Outgoing[]): number => batch.reduce((sum, { bytes }) => sum + bytes, 0)

interface Waiter {
  /** How many messages must have left the queue. */
  until: number
  finish(inTime: boolean): void
}

/** The bounded queue between the agent and the transport. One batch is under way at a time, which keeps the order. */
export class Outbox {
  /** Why the last send failed, until one succeeds. */
  trouble?: string
  #queue: Outgoing[] = []
  #bytes = 0
  #batchBytes = BATCH_BYTES
  /** What the server is expected to answer in time. */
  #timelyBytes = BATCH_BYTES
  #added = 0
  #sent = 0
  #dropped = 0
  #failures = 0
  readonly #pacer = new Pacer()
  #state: 'idle' | 'due' | 'sending' | 'closed' = 'idle'
  /** Set while a send waits for its time, if a caller who waits may bring it forward. */
  #pause?: NodeJS.Timeout
  #exiting = false
  readonly #waiters = new Set<Waiter>()

  constructor(
    private readonly transport: Transport,
    private readonly maxBytes: number,
    private readonly report: (error: Error) => void,
  ) {}

  get counts(): DeliveryReport {
    return { sent: this.#sent, dropped: this.#dropped, pending: this.#queue.length }
  }

  /** Whether a message would be taken. Asking first saves serialising one that would be dropped. */
  hasRoom(vital: boolean): boolean {
    return this.#state !== 'closed' && this.#bytes < this.maxBytes * (vital ? RESERVE : 1)
  }

  /** Counts a message for which there was no room. */
  countDrop(): void {
    this.#dropped++
    const closed = this.#state === 'closed'
    const cause = closed ? 'the tracer has been shut down' : `the buffer is full (${this.trouble ?? 'maxBufferBytes'})`
    // At the first drop and each doubling, so that a long outage does not flood the hook.
    if ((this.#dropped & (this.#dropped - 1)) === 0) this.#reportDrop(this.#dropped, cause)
  }

  add(taskId: string, json: string, onLost?: () => void, fallback?: Outgoing['fallback']): void {
    // Measuring also joins the pieces that the text was built from, so the collector need not keep each of them.
    const bytes = Buffer.byteLength(json)
    this.#queue.push({ taskId, json, bytes, onLost, fallback })
    this.#bytes += bytes
    this.#added++
    if (this.#state === 'idle') this.#schedule()
    else if (this.#pause && this.#failures === 0 && this.#bytes >= this.#batchBytes) this.#sendSoon()
  }

  /** Whether all that was added so far was sent or given up within the time. The wait holds the process. */
  settled(timeoutMs: number): Promise<boolean> {
    if (this.#queue.length === 0) return Promise.resolve(true)
    return new Promise((resolve) => {
      const timer = setTimeout(() => waiter.finish(false), Math.min(Math.max(timeoutMs, 0), 2 ** 31 - 1))
      const waiter: Waiter = {
        until: this.#added,
        finish: (inTime) => {
          clearTimeout(timer)
          this.#waiters.delete(waiter)
          resolve(inTime)
        },
      }
      this.#waiters.add(waiter)
      if (this.#pause) this.#sendSoon()
    })
  }

  /** Gives up what is still queued. */
  async close(): Promise<void> {
    this.#state = 'closed'
    clearTimeout(this.#pause)
    this.#pause = undefined
    cancelBeforeExit(this.#beforeExit)
    this.#giveUp(this.#queue.length, `the tracer was shut down first (${this.trouble ?? 'no answer in time'})`)
    await this.transport.close().catch(this.report)
  }

  #schedule(): void {
    const wait = this.#waiters.size > 0 || this.#bytes >= this.#batchBytes ? 0 : this.#pacer.delayMs(this.#added)
    this.#state = 'due'
    if (wait > 0) this.#pause = setTimeout(this.#send, wait)
    else this.#sendSoon()
  }

  #sendSoon(): void {
    clearTimeout(this.#pause)
    this.#pause = undefined
    setImmediate(this.#send)
  }

  readonly #send = async (): Promise<void> => {
    if (this.#state !== 'due') return
    this.#state = 'sending'
    this.#pause = undefined
    this.#pacer.sending()
    const shares = this.#queue.some(({ fallback }) => fallback)
    const expands = shares && (await this.transport.expands?.().catch(() => false))
    if (this.#state !== 'sending') return
    const batch = this.#nextBatch(expands === true)
    const began = performance.now()
    const result = await this.transport
      .send(batch)
      .catch((error): SendResult => ({ status: 'retry', reason: describeError(error).message || String(error.code) }))
    if (result.status === 'retry' && result.timedOut) this.#timelyBytes = Math.max(bytesOf(batch) / 4, MIN_BATCH_BYTES)
    if (result.status === 'sent' && performance.now() - began < QUICK_MS)
      this.#timelyBytes = Math.min(this.#timelyBytes * 2, BATCH_BYTES)
    if (this.#state === 'sending') this.#settle(batch, result)
  }

  /** The front of the queue, each message in a form that the server can read. */
  #nextBatch(serverExpands: boolean): Outgoing[] {
    const batch: Outgoing[] = []
    let size = 0
    for (const queued of this.#queue) {
      const json = queued.fallback?.(serverExpands)
      const message = json === undefined ? queued : { ...queued, json, bytes: Buffer.byteLength(json) }
      size += message.bytes
      if (batch.length > 0 && size > Math.min(this.#batchBytes, this.#timelyBytes)) break
      batch.push(message)
    }
    return batch
  }

  #settle(batch: Outgoing[], result: SendResult): void {
    if (result.status === 'retry') {
      this.#retry(result.reason, result.afterMs)
      return
    }
    this.#failures = 0
    this.#exiting = false
    this.trouble = result.status === 'sent' ? result.rejected?.[0]?.error : result.reason
    cancelBeforeExit(this.#beforeExit)
    if (result.status === 'sent') {
      const rejected = new Set(result.rejected?.map(({ index }) => this.#queue[index]))
      this.#remove(batch.length, (message) => rejected.has(message), `the server rejected them: ${this.trouble}`)
    } else if (result.status === 'too_large' && batch.length > 1) {
      this.#batchBytes = bytesOf(batch) / 2
    } else {
      this.#batchBytes = BATCH_BYTES
      this.#giveUp(batch.length, result.reason)
    }
    if (this.#queue.length > 0) this.#schedule()
    else this.#state = 'idle'
  }

  #retry(reason: string, afterMs?: number): void {
    this.trouble = reason
    const backoff = backoffMs(this.#failures++, BACKOFF)
    const timer = setTimeout(this.#send, Math.min(afterMs ?? backoff, MAX_RETRY_AFTER_MS)).unref()
    this.#state = 'due'
    // A server that has named a time is not asked sooner.
    if (afterMs === undefined) this.#pause = timer
    if (!this.#exiting) beforeExit(this.#beforeExit)
    // The first failure is often only a kept-alive socket that the server had closed.
    if (this.#failures === 2)
      this.report(new SdkError('send_failed', `Events are buffered until Tracewire answers: ${reason}`))
  }

  readonly #beforeExit = (): void => {
    this.#exiting = true
    void this.settled(EXIT_GRACE_MS).then((inTime) => {
      const message = `The process is ending with ${this.#queue.length} events unsent: ${this.trouble}`
      if (!inTime) this.report(new SdkError('events_unsent', message))
    })
  }

  #giveUp(count: number, cause: string): void {
    this.#remove(count, () => true, cause)
  }

  #remove(count: number, isLost: (message: Outgoing) => boolean, cause: string): void {
    const removed = this.#queue.splice(0, count)
    const lost = removed.filter(isLost)
    for (const { bytes } of removed) this.#bytes -= bytes
    this.#sent += removed.length - lost.length
    this.#dropped += lost.length
    for (const message of lost) message.onLost?.()
    if (lost.length > 0) this.#reportDrop(lost.length, cause)
    for (const waiter of this.#waiters) if (waiter.until <= this.#added - this.#queue.length) waiter.finish(true)
  }

  #reportDrop(count: number, cause: string): void {
    this.report(
      new SdkError('events_dropped', `${count} ${count === 1 ? 'event was' : 'events were'} dropped: ${cause}`),
    )
  }
}
