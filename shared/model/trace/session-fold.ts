import type { MonitorEvent } from '../events/event.js'
import { NO_PRICES, type Prices } from './cost.js'
import { defined, elapsed, formatTime } from './fields.js'
import { DEFAULT_STALE_AFTER_MS, isStale } from './lifecycle.js'
import { type LogEntry, toLogEntry } from './log-entry.js'
import { OTLP_LOG } from './otlp/span-payload.js'
import { READERS } from './readers/index.js'
import type { Session } from './session.js'
import { SessionState } from './session-state.js'

export interface FoldOptions {
  /** Keep inputs, outputs, streamed text and reports. Trees with content, and the chain, need it. */
  content?: boolean
  /** How long an unfinished session may be silent before it is stale. */
  staleAfterMs?: number
}

/**
 * A session as a pure fold over its events.
 *
 * @example
 * const fold = new SessionFold('task-1', prices)
 * for (const event of events) fold.apply(event)
 * fold.session().resources.cost // { USD: '0.000915' }
 */
export class SessionFold {
  readonly state: SessionState
  /** Empty until an event has been applied. */
  lastEventId = ''
  private readonly staleAfterMs: number
  private onlyLogs = true

  constructor(
    readonly sessionId: string,
    prices: Prices = NO_PRICES,
    options: FoldOptions = {},
  ) {
    this.state = new SessionState(prices, options.content ?? false)
    this.staleAfterMs = options.staleAfterMs ?? DEFAULT_STALE_AFTER_MS
  }

  get isFinal(): boolean {
    return this.state.lifecycle.isFinal
  }

  get eventCount(): number {
    return this.state.entry.position
  }

  /** The session's first and, once it is finished, last moment, in epoch milliseconds. */
  get times(): { start: number; end?: number } {
    const { lifecycle, firstTime, lastTime } = this.state
    return { start: Math.min(firstTime, lastTime), end: this.isFinal ? (lifecycle.endTime ?? lastTime) : undefined }
  }

  /** Reads the next event, in constant time on average. Events come in the order of their ids. */
  apply(event: MonitorEvent): void {
    const { state } = this
    const entry = toLogEntry(event, state.entry.position + 1)
    state.entry = entry
    this.noteTime(entry)
    READERS.get(entry.type)?.(entry, state)
    if (this.isFinal && state.spans.running.size > 0) state.spans.abandon(state.lifecycle.endTime ?? state.lastTime)
    // The payload may be large, and the fold outlives it.
    if (!state.keepsContent) entry.data = {}
    this.lastEventId = event.id
  }

  /** The session so far. `now` decides only whether it is stale. */
  session(now: number = Date.now()): Session {
    const { lifecycle, profile, spans, failures, lastTime } = this.state
    const { start, end } = this.times
    return defined({
      id: this.sessionId,
      status: lifecycle.status,
      currentPhase: lifecycle.phase,
      startTime: formatTime(start),
      endTime: formatTime(end),
      lastEventTime: formatTime(lastTime),
      workflow: profile.workflow,
      metadata: profile.metadata,
      ...profile.names,
      tags: profile.tags,
      input: profile.input,
      stale: isStale(lifecycle.status, lastTime, now, this.staleAfterMs) || undefined,
      stoppable: (lifecycle.stops.watched && !this.isFinal) || undefined,
      stopRequested: lifecycle.stops.requested || undefined,
      stopReason: lifecycle.stops.reason,
      eventCount: this.eventCount,
      lastEventId: this.lastEventId,
      snapshots: profile.snapshots.slice(),
      resources: Object.assign(spans.totals.read(), {
        errors: failures.all.length,
        durationMs: elapsed(start, end ?? lastTime) ?? 0,
      }),
    })
  }

  /** An OTLP log record may have no time but its arrival, so it dates a session only until something else does. */
  private noteTime({ type, time }: LogEntry): void {
    const { state } = this
    if (type === OTLP_LOG && !this.onlyLogs) return
    if (type !== OTLP_LOG && this.onlyLogs) {
      this.onlyLogs = false
      state.firstTime = state.lastTime = time
    }
    state.noteTime(time)
  }
}
