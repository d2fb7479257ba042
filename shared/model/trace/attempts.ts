import type { Span } from './span.js'

/** One try of a node. It has no end if it is running, or if the node started again without ending it. */
export interface Attempt {
  startTime?: number
  endTime?: number
}

/** The tries of a node, from its starts and ends in order of time. Any other span has none. */
export function attemptsOf(span: Span): Attempt[] {
  const marks = span.marks ?? []
  // With one start and one end there is no doubt, even if a clock has put the end first.
  if (marks.length <= 2 && marks[0]?.side !== marks[1]?.side)
    return [{ startTime: span.startTime, endTime: span.endTime }]
  const attempts: Attempt[] = []
  for (const { side, time } of marks.toSorted((a, b) => a.time - b.time)) {
    const last = attempts.at(-1)
    if (side === 'start') attempts.push({ startTime: time })
    else if (last) last.endTime = time
    else attempts.push({ startTime: span.startEventId === undefined ? span.startTime : undefined, endTime: time })
  }
  const last = attempts.at(-1)
  if (last) last.endTime ??= span.endTime
  return attempts
}
