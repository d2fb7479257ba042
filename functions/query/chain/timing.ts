import type { Chain, ModelCall, ToolCall } from '../../../shared/model/trace/chain-schema.js'
import { asAmount, asId, defined, elapsed } from '../../../shared/model/trace/fields.js'
import type { LogEntry } from '../../../shared/model/trace/log-entry.js'
import type { SessionFold } from '../../../shared/model/trace/session-fold.js'

/** The sum of what is known, or undefined if nothing is. */
function sum(values: (number | undefined)[]): number | undefined {
  const known = values.filter((value) => value !== undefined)
  return known.length === 0
    ? undefined
    : elapsed(
        0,
        known.reduce((total, value) => total + value),
      )
}

/** The time spent in each phase. One that runs several times is summed. */
function phaseTimes(reports: readonly LogEntry[]): Map<string, number> {
  const times = new Map<string, number>()
  const unpaired = new Map<string, LogEntry[]>()
  for (const entry of reports) {
    const name = entry.type === 'phase' ? asId(entry.data.name) : undefined
    if (name === undefined) continue
    const { phase } = entry.data
    const waiting = unpaired.get(name) ?? []
    unpaired.set(name, waiting)
    const paired = phase === 'start' || phase === 'complete'
    const other = paired && waiting.at(-1)?.data.phase !== phase ? waiting.pop() : undefined
    const [start, end] = phase === 'start' ? [entry, other] : [other, entry]
    const duration = asAmount(entry.data.durationMs) ?? elapsed(start?.time, end?.time)
    if (duration !== undefined) times.set(name, sum([times.get(name), duration]) ?? duration)
    else if (paired) waiting.push(entry)
  }
  return times
}

/** Output tokens over the time spent producing them: the streaming time of a call that streamed, else all of it. */
function tokensPerSecond(calls: ModelCall[]): number | undefined {
  const timed = calls.filter(
    (call) => call.outputTokens !== undefined && (call.streamingDuration || call.executionTime),
  )
  const tokens = sum(timed.map((call) => call.outputTokens))
  const time = sum(timed.map((call) => call.streamingDuration || call.executionTime))
  return tokens === undefined || !time ? undefined : Math.round((tokens / time) * 100_000) / 100
}

/** Where a run's time went, in milliseconds. */
export function timingOf(fold: SessionFold, modelCalls: ModelCall[], toolCalls: ToolCall[]): Chain['timing'] {
  const { start, end } = fold.times
  const phases = phaseTimes(fold.state.reports)
  const firstChunk = elapsed(start, fold.state.spans.index.root.firstTokenTime)
  return defined({
    totalExecutionTime: elapsed(start, end),
    modelCallTime: sum(modelCalls.map((call) => call.executionTime)),
    toolExecutionTime: sum(toolCalls.map((call) => call.executionTime)),
    firstTokenTime: modelCalls.find((call) => call.firstTokenTime !== undefined)?.firstTokenTime ?? firstChunk,
    streamingDuration: sum(modelCalls.map((call) => call.streamingDuration)),
    avgTokensPerSecond: tokensPerSecond(modelCalls),
    environmentPrepareTime: phases.get('environment_prepare'),
    balanceCheckTime: phases.get('balance_check'),
    memoryInitTime: phases.get('memory_init'),
    billingTime: phases.get('billing'),
    phases: phases.size > 0 ? Object.fromEntries(phases) : undefined,
  })
}
