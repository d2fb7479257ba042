const clock = { hour: '2-digit', minute: '2-digit', second: '2-digit', hourCycle: 'h23' } as const
const timeOfDay = new Intl.DateTimeFormat('en', clock)
const thisYear = new Intl.DateTimeFormat('en', { month: 'short', day: 'numeric', ...clock })
const anyYear = new Intl.DateTimeFormat('en', { year: 'numeric', month: 'short', day: 'numeric', ...clock })

/** A moment in the viewer's time zone, without the parts that it shares with today. */
export function formatTime(time: string | number): string {
  const date = new Date(time)
  if (Number.isNaN(date.getTime())) return String(time)
  const now = new Date()
  if (date.toDateString() === now.toDateString()) return timeOfDay.format(date)
  return (date.getFullYear() === now.getFullYear() ? thisYear : anyYear).format(date)
}
