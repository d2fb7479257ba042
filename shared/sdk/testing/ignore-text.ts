import { canonicalJson } from '../../model/diff/compare-values.js'
import { digestOf } from '../../model/snapshot/call-key.js'
import type { Call } from '../commands/decision.js'
import type { RecordedRun } from './read-recording.js'

type Mask = (text: string) => string

/** Replaces every occurrence of each text or pattern by one mark. */
export function maskOf(ignore: readonly (string | RegExp)[]): Mask {
  const patterns = ignore.map((item) =>
    typeof item === 'string' ? item : new RegExp(item, `${item.flags.replace(/[gy]/g, '')}g`),
  )
  const mark = (found: string): string => found && '<ignored>'
  return (text) => patterns.reduce<string>((masked, pattern) => masked.replaceAll(pattern, mark), text)
}

/** A number counts as its digits, since a clock is often one. */
function masked(input: unknown, mask: Mask): unknown {
  const replace = (_: string, value: unknown): unknown => {
    if (typeof value === 'string') return mask(value)
    return typeof value === 'number' && mask(String(value)) !== String(value) ? mask(String(value)) : value
  }
  return JSON.parse(JSON.stringify(input ?? null, replace))
}

/**
 * Finds the records whose input differs from a call's in ignored text alone. One whose input is the very same does
 * not count: it failed to match for another reason, such as a changed setting.
 */
export function equivalentsIn(run: RecordedRun, mask: Mask): (call: Call) => string[] {
  const describe = (kind: string, name: string | undefined, input: unknown): { key: string; exact: string } => ({
    key: digestOf(canonicalJson([kind, name ?? '', masked(input, mask)])),
    exact: digestOf(canonicalJson(input ?? null)),
  })
  const groups = new Map<string, { id: string; exact: string }[]>()
  for (const { id, kind, name } of run.log.recording.commands) {
    const { key, exact } = describe(kind, name, run.inputOf(id))
    if (!groups.get(key)?.push({ id, exact })) groups.set(key, [{ id, exact }])
  }
  return (call) => {
    const { key, exact } = describe(call.kind, call.name, call.input())
    return (groups.get(key) ?? []).flatMap((record) => (record.exact === exact ? [] : record.id))
  }
}
