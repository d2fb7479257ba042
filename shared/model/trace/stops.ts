import type { SessionStatus } from '../events/event.js'
import { type Fields, preview } from './fields.js'

const REASON_LENGTH = 1000

/** Whether an error's code says that the run was ended on purpose, by a request or by its budget. */
export const isStopCode = (code: unknown): boolean => code === 'stopped' || code === 'budget_exceeded'

/** Whether a run can be stopped, what it has been asked, and why it stopped. */
export class Stops {
  /** The producer has said that it watches for requests. */
  watched = false
  requested = false
  reason?: string
  private readonly standing = new Set<string>()

  /** Whether a request to stop or pause has yet to be acted on. */
  stands(requestId: string): boolean {
    return this.standing.has(requestId)
  }

  askToPause(requestId: string): void {
    this.standing.add(requestId)
  }

  askToStop(requestId: string, reason: unknown): void {
    this.standing.add(requestId)
    this.requested = true
    this.reason ??= preview(reason, REASON_LENGTH)
  }

  answer(requestId: string): void {
    this.standing.delete(requestId)
  }

  /** Reads a status message, after which the session has `status`. */
  readStatus({ stoppable, code, reason }: Fields, status: SessionStatus): void {
    if (stoppable === true) this.watched = true
    if (status === 'aborted' && isStopCode(code)) this.reason ??= preview(reason, REASON_LENGTH)
  }

  /** Nothing that a run was asked carries over to a later run under its id. */
  end(aborted: boolean): void {
    this.standing.clear()
    this.watched = this.requested = false
    if (!aborted) this.reason = undefined
  }
}
