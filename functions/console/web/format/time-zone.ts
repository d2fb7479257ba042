import { ApiError } from '../../../../shared/client/index.js'
import { isTimeZone } from '../../../../shared/protocol/time-zone.js'

const { timeZone: named = '' } = new Intl.DateTimeFormat().resolvedOptions()
let zone = isTimeZone(named) ? named : 'UTC'

/** The viewer's time zone, or UTC if the browser has no name for it or the server has refused that name. */
export function timeZone(): string {
  return zone
}

/** Makes requests that use `timeZone()`, and makes them again in UTC if the server does not know the zone. */
export async function withKnownZone<Result>(ask: () => Promise<Result>): Promise<Result> {
  const tried = zone
  try {
    return await ask()
  } catch (error) {
    const isRefused = error instanceof ApiError && error.status === 400 && error.message.includes('"timeZone"')
    if (!isRefused || tried === 'UTC') throw error
    zone = 'UTC'
    return ask()
  }
}
