import { hash } from 'node:crypto'
import { storableValue } from '../events/storable.js'
import type { RecordedCommand } from './recording.js'
import { isRecord } from './snapshot.js'

export function digestOf(text: string): string {
  return hash('sha256', text, 'base64url').slice(0, 32)
}

function sortKeys(_: string, value: unknown): unknown {
  return isRecord(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value
}

/** Equal for two commands that are the same call. An input is compared as the store would give it back. */
export function callKey({
  kind,
  name,
  input,
  digest,
}: Pick<RecordedCommand, 'kind' | 'name' | 'input' | 'digest'>): string {
  return digestOf(JSON.stringify(storableValue([kind, name ?? '', digest ?? [input ?? null]]), sortKeys))
}
