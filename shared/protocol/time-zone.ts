const DAY_MS = 86_400_000

const calendarOf = (timeZone: string): Intl.DateTimeFormat =>
  new Intl.DateTimeFormat('en-US', { timeZone, year: 'numeric', month: 'numeric', day: 'numeric' })

/** Whether this is an IANA name. An offset such as `+05:30` is none: Postgres would read its sign the other way. */
export function isTimeZone(name: string): boolean {
  try {
    return /^[a-z]/i.test(name) && calendarOf(name) !== undefined
  } catch {
    return false
  }
}

/** When a date, given as its midnight in UTC, begins in a zone. It is searched for, since some days skip midnight. */
export function startOfDay(date: number, timeZone: string): number {
  const calendar = calendarOf(timeZone)
  let [early, late] = [date - DAY_MS, date + DAY_MS]
  while (late - early > 1) {
    const middle = Math.floor((early + late) / 2)
    const parts = Object.fromEntries(calendar.formatToParts(middle).map(({ type, value }) => [type, value]))
    if (Date.UTC(Number(parts.year), Number(parts.month) - 1, Number(parts.day)) < date) early = middle
    else late = middle
  }
  return late
}
