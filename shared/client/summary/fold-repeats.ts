/** The most steps that one turn of a loop may have. */
const MAX_PERIOD = 12
const MIN_TIMES = 3

/** From `start`, `period` items come `times` times in a row. */
export interface Repeat {
  start: number
  period: number
  times: number
}

/** Cuts a list into runs that repeat, and single items between them. */
export function foldRepeats(keys: readonly string[]): Repeat[] {
  const repeats: Repeat[] = []
  for (let start = 0; start < keys.length; ) {
    let best: Repeat = { start, period: 1, times: 1 }
    for (let period = 1; period <= MAX_PERIOD; period++) {
      let end = start + period
      while (end < keys.length && keys[end] === keys[end - period]) end++
      const times = Math.floor((end - start) / period)
      if (times >= MIN_TIMES && times * period > best.times * best.period) best = { start, period, times }
    }
    repeats.push(best)
    start += best.times * best.period
  }
  return repeats
}
