/** A moment in the viewer's time zone, without the parts that it shares with today. */
export function formatTime(time: string | number): string {
  const date = new Date(time)
  if (Number.isNaN(date.getTime())) return String(time)
  // The standard fixes these two forms, and the first `Intl.DateTimeFormat` of a page takes tens of milliseconds.
  const [clock, day] = [date.toTimeString().slice(0, 8), date.toDateString()]
  const now = new Date()
  if (day === now.toDateString()) return clock
  const year = date.getFullYear() === now.getFullYear() ? '' : ` ${date.getFullYear()},`
  return `${day.slice(4, 7)} ${date.getDate()},${year} ${clock}`
}
