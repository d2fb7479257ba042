import { rememberLast } from './remember-last.js'

const RFC_3339 = /^(\d{4})-(\d\d)-(\d\d)[Tt ](\d\d:\d\d:\d\d)(\.\d+)?([Zz]|[+-]\d\d:?\d\d)$/
const NUMBER = /^\d+(\.\d+)?$/
const END_OF_YEAR_9999 = 253_402_300_799_999

/** Seconds, milli-, micro- and nanoseconds do not overlap for any date between 1973 and 5138. */
function scaleToMilliseconds(value: number): number {
  if (value < 1e11) return Math.round(value * 1000)
  if (value < 1e14) return Math.floor(value)
  return Math.floor(value < 1e17 ? value / 1000 : Math.round(value / 1000) / 1000)
}

function parseDate(text: string): number {
  const [, year, month, day, time, fraction = '', zone = ''] = RFC_3339.exec(text) ?? []
  // Date.parse would roll 30 February over into March.
  if (new Date(Date.UTC(Number(year), Number(month) - 1, Number(day))).getUTCDate() !== Number(day)) return Number.NaN
  const offset = zone.toUpperCase().replace(/(\d\d)(\d\d)$/, '$1:$2')
  return Date.parse(`${year}-${month}-${day}T${time}${fraction.slice(0, 4)}${offset}`)
}

/** Epoch milliseconds of an RFC 3339 time or of an epoch number in any usual unit; undefined if it is neither. */
export function readTimestamp(value: number | string): number | undefined {
  const time = typeof value === 'string' && !NUMBER.test(value) ? parseDate(value) : scaleToMilliseconds(Number(value))
  return time >= 0 && time <= END_OF_YEAR_9999 ? time : undefined
}

/** RFC 3339 in UTC, up to the whole second. */
const secondText = rememberLast((second: number) => new Date(second * 1000).toISOString().slice(0, -4))

/** Epoch milliseconds as RFC 3339 in UTC. Several times faster than a `Date` for times that are close together. */
export function writeTimestamp(time: number): string {
  const second = Math.floor(time / 1000)
  return `${secondText(second)}${String(Math.floor(time - second * 1000)).padStart(3, '0')}Z`
}
