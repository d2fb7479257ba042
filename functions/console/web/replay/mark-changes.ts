import { type Change, diffLines, diffWordsWithSpace } from 'diff'

/** A stretch of one side's text. */
export interface Piece {
  text: string
  changed: boolean
}

/** Texts that differ in more places than these are marked as changed throughout, which is all a reader could tell. */
const MAX_LINE_EDITS = 500
const MAX_WORD_EDITS = 60

type Stretch = Pick<Change, 'value' | 'added' | 'removed'>

function replaced(before: string, after: string): Stretch[] {
  return [
    { value: before, added: false, removed: true },
    { value: after, added: true, removed: false },
  ]
}

/** The lines that differ, and within lines that replace others, the words. */
function stretches(a: string, b: string): Stretch[] {
  const lines = diffLines(a, b, { maxEditLength: MAX_LINE_EDITS }) ?? replaced(a, b)
  return lines.flatMap((line, index) => {
    const next = lines[index + 1]
    if (line.added && lines[index - 1]?.removed) return []
    if (!line.removed || !next?.added) return line
    return diffWordsWithSpace(line.value, next.value, { maxEditLength: MAX_WORD_EDITS }) ?? [line, next]
  })
}

function side(all: Stretch[], own: 'added' | 'removed'): Piece[] {
  const pieces: Piece[] = []
  for (const stretch of all) {
    const changed = stretch[own]
    if (!changed && (stretch.added || stretch.removed)) continue
    const last = pieces.at(-1)
    if (last?.changed === changed) last.text += stretch.value
    else pieces.push({ text: stretch.value, changed })
  }
  return pieces
}

/** Two texts, each cut into what it shares with the other and what it does not. */
export function markChanges(a: string, b: string): [Piece[], Piece[]] {
  const all = stretches(a, b)
  return [side(all, 'removed'), side(all, 'added')]
}
