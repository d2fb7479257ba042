import type { TreeRow } from '../../../../shared/model/trace/flatten.js'
import { modelCalls } from '../../../../shared/model/trace/new-messages.js'
import { labelOf } from '../../../../shared/model/trace/span.js'
import { newTurns } from './new-messages.js'

const BEFORE = 24
const AFTER = 160

/** A step that has the text, and the words around the first place where it does. */
export interface Match {
  row: TreeRow
  excerpt: [before: string, found: string, after: string]
}

function excerptOf(values: unknown[], pattern: RegExp): Match['excerpt'] | undefined {
  const pending = values.toReversed()
  while (pending.length > 0) {
    const value = pending.pop()
    if (typeof value === 'object' && value !== null) {
      for (const inner of Object.values(value).reverse()) pending.push(inner)
      continue
    }
    const text = String(value ?? '')
    const found = pattern.exec(text)
    if (!found) continue
    const end = found.index + found[0].length
    const start = Math.max(0, found.index - BEFORE)
    return [(start > 0 ? '…' : '') + text.slice(start, found.index), found[0], text.slice(end, end + AFTER)]
  }
  return undefined
}

/** The steps that hold `text`, in any case. A message counts for the call that it was new to, not for each that repeats it. */
export function findSteps(rows: readonly TreeRow[], text: string): Match[] {
  const pattern = new RegExp(text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'), 'iu')
  const calls = modelCalls(rows)
  return rows.flatMap((row) => {
    const { span } = row
    const { input, output, text: streamed, thinking, reasoning, prompts, details } = span.content ?? {}
    const said =
      span.type === 'llm'
        ? newTurns(span, calls).turns.map(({ parts }) => parts.map(({ kind: _kind, ...content }) => content))
        : input
    const values = [span.error, output, streamed, said, thinking, reasoning, prompts, details, labelOf(span)]
    const excerpt = excerptOf(values, pattern)
    return excerpt ? [{ row, excerpt }] : []
  })
}
