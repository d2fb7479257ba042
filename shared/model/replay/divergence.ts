import { withoutClock } from '../diff/eko-clock.js'
import { excerptLines, firstDifference } from '../diff/excerpt.js'
import type { MonitorEvent } from '../events/event.js'

/** The call whose input an event shows: a model's prompt, or the arguments of a tool or command. */
export function callInputIn({ type, data }: MonitorEvent): { commandId: unknown; input: unknown } | undefined {
  if (type === 'llm_request_start') return { commandId: data.callId, input: data.messages }
  if (type === 'tool_call_start') return { commandId: data.callId, input: data.args }
  if (type === 'command_emitted' && data.kind !== 'llm') return { commandId: data.command_id, input: data.input }
  return undefined
}

/**
 * Says how a call's input differs from that of the recorded call which was due.
 *
 * @param ignore Takes out of a text what does not count.
 */
export function describeDivergence(recorded: unknown, input: unknown, ignore = (text: string) => text): string {
  const excerpt = firstDifference(recorded, input, { normalise: (text) => ignore(withoutClock(text)) })
  if (excerpt) return ['Its input differs (- recorded, + now):', ...excerptLines(excerpt)].join('\n  ')
  return 'Its input is as recorded, so what differs is beside it: the model, the tools offered, a setting or a variable.'
}
