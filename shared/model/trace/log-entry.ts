import type { MonitorEvent } from '../events/event.js'
import { asCount, asObject, clampTime, type Fields } from './fields.js'

/** An event as readers see it. */
export interface LogEntry {
  id: string
  type: string
  data: Fields
  /** Epoch milliseconds. */
  time: number
  /** The event's place in the session, from 1. */
  position: number
  /** The payload's `step_index`, else the position. */
  stepIndex: number
}

/** An event at a position in its session. */
export function toLogEntry(event: MonitorEvent, position: number): LogEntry {
  const data = asObject(event.data) ?? {}
  const { id, type } = event
  const time = clampTime(Date.parse(event.timestamp))
  return { id, type, data, time, position, stepIndex: asCount(data.step_index) ?? position }
}
