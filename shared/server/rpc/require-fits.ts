import { pastSize } from '../../model/events/json-limits.js'
import { scanJson } from '../../model/events/scan-json.js'
import { TracewireError } from '../../runtime/errors.js'
import type { Settings } from '../../runtime/settings.js'

/** Room for what a message adds around its payload. */
const ENVELOPE_BYTES = 512

/** Refuses what is to become an event's payload if the pipeline could not store that event. */
export function requireFits(what: string, payload: object, { maxMessageBytes, maxDepth }: Settings): void {
  const json = JSON.stringify(payload)
  const shape = scanJson(json)
  if (pastSize(json, shape, maxMessageBytes - ENVELOPE_BYTES)) {
    throw new TracewireError('too_large', 'too_large', `${what} must fit in a message of ${maxMessageBytes} bytes.`)
  }
  if (shape.depth > maxDepth) {
    throw new TracewireError('too_large', 'too_deep', `${what} must not nest deeper than ${maxDepth} levels.`)
  }
}
