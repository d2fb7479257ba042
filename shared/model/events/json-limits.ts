import { MAX_CONTAINERS, type Shape } from './scan-json.js'
import { longerThan } from './storable.js'

/** Postgres cannot build an array of over 2^24 elements, nor an object of over 2^23 keys. */
const MAX_VALUES = 10_000_000
/** A jsonb value ends at 256 MiB. */
const MAX_JSONB_BYTES = 255 * 1024 * 1024
/** The most that jsonb spends on a key or a value beyond its text. */
const BYTES_PER_VALUE = 16

/** Why a JSON text is too much to parse or to store as jsonb, whatever the settings. To follow its name. */
export function pastJsonLimits(json: string, { containers, values, padding }: Shape): string | undefined {
  if (containers > MAX_CONTAINERS) return `has over ${MAX_CONTAINERS} arrays and objects`
  if (values > MAX_VALUES) return `has over ${MAX_VALUES} keys and values`
  if (!longerThan(json, MAX_JSONB_BYTES - values * BYTES_PER_VALUE - padding)) return undefined
  return `would take over ${MAX_JSONB_BYTES} bytes in Postgres, at ${BYTES_PER_VALUE} more for each key and value`
}

/** Why a JSON text is past a size limit, counting its numbers as Postgres gives them back. To follow its name. */
export function pastSize(json: string, { padding }: Shape, bytes: number): string | undefined {
  if (!longerThan(json, bytes - padding)) return undefined
  return `is larger than ${bytes} bytes${longerThan(json, bytes) ? '' : ' with its numbers written out in full'}`
}

/** False if a text is too short to be past either limit, which saves scanning it. `1e308,` grows about fifty times. */
export function mayBePastLimits(json: string, bytes: number): boolean {
  return json.length * 128 > Math.min(bytes, MAX_JSONB_BYTES)
}
