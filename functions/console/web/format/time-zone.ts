import { isTimeZone } from '../../../../shared/protocol/time-zone.js'

const { timeZone = '' } = new Intl.DateTimeFormat().resolvedOptions()

/** The viewer's time zone, or UTC if the browser has no name for it. */
export const TIME_ZONE = isTimeZone(timeZone) ? timeZone : 'UTC'
