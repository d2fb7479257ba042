import { hash } from 'node:crypto'
import { asObject, type Fields } from '../../model/trace/fields.js'

const MAX_METADATA_VALUES = 100

/** What a row of `session_uses` says of its session. */
export type UseKind = 'model' | 'tool' | 'environment' | 'release' | 'tag' | 'metadata'

/** How `session_uses` names one value of metadata. As a hash, a value of any length fits the index and matches whole. */
export function metadataName(key: string, value: string): string {
  return hash('sha256', JSON.stringify([key, value]), 'base64url').slice(0, 22)
}

/** The names of the values in some metadata, the least nested first. Nested keys are joined by dots. */
export function metadataNames(metadata: Fields): Set<string> {
  const names = new Set<string>()
  const inside = (prefix: string, fields: Fields): [string, unknown][] =>
    Object.keys(fields)
      .sort()
      .map((key) => [prefix + key, fields[key]])
  const queue = inside('', metadata)
  for (const [key, value] of queue) {
    if (names.size === MAX_METADATA_VALUES) break
    const fields = asObject(value)
    if (fields) for (const entry of inside(`${key}.`, fields)) queue.push(entry)
    else if (Array.isArray(value)) for (const item of value.slice(0, MAX_METADATA_VALUES)) queue.push([key, item])
    else if (value !== null && value !== undefined) names.add(metadataName(key, String(value)))
  }
  return names
}
