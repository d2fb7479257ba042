import type { SessionStatus } from '../events/event.js'
import type { Phase } from './session.js'
import { Stops } from './stops.js'

export const DEFAULT_STALE_AFTER_MS = 600_000

/** Whether a status ends a session. */
export function isFinalStatus(status: SessionStatus): status is 'completed' | 'error' | 'aborted' {
  return status === 'completed' || status === 'error' || status === 'aborted'
}

/** Whether a session is unfinished and has been silent for too long. */
export function isStale(status: SessionStatus, lastEventTime: number, now: number, staleAfterMs: number): boolean {
  return !isFinalStatus(status) && now - lastEventTime >= staleAfterMs
}

/** A session's status, and the rules by which it changes. */
export class Lifecycle {
  /** When the final status was reported. Undefined if the session is unfinished or its status was inferred. */
  endTime?: number
  /** Created, and not yet begun. */
  pending = false
  readonly stops = new Stops()
  private reported: SessionStatus = 'running'
  private inferred = false
  private readonly awaited = new Set<string>()
  private readonly decided = new Set<string>()

  get status(): SessionStatus {
    return this.awaitsConfirmation ? 'paused' : this.reported
  }

  get phase(): Phase {
    const { status } = this
    return status === 'running' ? 'executing' : status === 'paused' ? 'waiting' : status
  }

  get isFinal(): boolean {
    return isFinalStatus(this.reported)
  }

  get awaitsConfirmation(): boolean {
    return this.awaited.size > 0
  }

  /** A final status stands against any later one, except that `planning` and `running` reopen the session. */
  report(status: SessionStatus, time: number): void {
    if (this.isFinal && !this.inferred && status !== 'planning' && status !== 'running') return
    if (this.isFinal) this.stops.reason = undefined
    this.reported = status
    this.inferred = false
    this.pending = false
    this.endTime = this.isFinal ? time : undefined
    if (!this.isFinal) return
    this.awaited.clear()
    this.stops.end(status === 'aborted')
  }

  /** A status worked out from spans. It replaces an earlier inferred one and yields to a reported end. */
  infer(status: SessionStatus): void {
    if (this.endTime !== undefined) return
    this.reported = status
    this.inferred = true
    if (this.isFinal) this.awaited.clear()
  }

  /** Work shows that a session is planning or running, but neither reopens nor resumes it. */
  progress(status: 'planning' | 'running'): void {
    this.pending = false
    if (this.reported === 'planning' || this.reported === 'running') this.reported = status
  }

  ask(confirmationId: string): void {
    if (!this.isFinal && !this.decided.has(confirmationId)) this.awaited.add(confirmationId)
  }

  decide(confirmationId: string): void {
    if (confirmationId !== '') this.decided.add(confirmationId)
    this.awaited.delete(confirmationId)
    if (this.reported === 'paused' && !this.awaitsConfirmation) this.reported = 'running'
  }
}
