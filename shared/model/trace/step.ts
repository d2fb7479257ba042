import type { MonitorEvent } from '../events/event.js'
import { asCount, asObject, clampTime, type Fields } from './fields.js'

/** An event as readers see it. */
export interface Step {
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

/** The step that an event is, at a position in its session. */
export function toStep(event: MonitorEvent, position: number): Step {
  const data = asObject(event.data) ?? {}
  const { id, type } = event
  const time = clampTime(Date.parse(event.timestamp))
  return { id, type, data, time, position, stepIndex: asCount(data.step_index) ?? position }
}
