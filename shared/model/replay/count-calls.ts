import type { CallCounts } from './answer.js'

export function noCalls(): CallCounts {
  return { injected: { model: 0, tool: 0 }, live: { model: 0, tool: 0 } }
}

/** Counts a `command_emitted`. A denied call was neither injected nor run. */
export function countCall(calls: CallCounts, { kind, replayed, denied }: Record<string, unknown>): void {
  if (replayed === true || denied !== true) calls[replayed ? 'injected' : 'live'][kind === 'llm' ? 'model' : 'tool']++
}
