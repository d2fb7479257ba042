import { hash } from 'node:crypto'
import { canonicalJson } from '../diff/compare-values.js'
import { storableValue } from '../events/storable.js'
import type { RecordedCommand } from './recording.js'

export function digestOf(text: string): string {
  return hash('sha256', text, 'base64url').slice(0, 32)
}

/** Equal for two commands that are the same call. An input is compared as the store would give it back. */
export function callKey({
  kind,
  name,
  input,
  digest,
}: Pick<RecordedCommand, 'kind' | 'name' | 'input' | 'digest'>): string {
  return digestOf(canonicalJson(storableValue([kind, name ?? '', digest ?? [input ?? null]])))
}
