import { diffWordsWithSpace } from 'diff'

/** A stretch of one side's text. */
export interface Piece {
  text: string
  changed: boolean
}

/** Texts that differ in more places than this are marked as changed throughout, which is all a reader could tell. */
const MAX_EDITS = 600

/** Two texts, each cut into what it shares with the other and what it does not. */
export function markChanges(a: string, b: string): [Piece[], Piece[]] {
  if (a === b) return [[{ text: a, changed: false }], [{ text: b, changed: false }]]
  const changes = diffWordsWithSpace(a, b, { maxEditLength: MAX_EDITS, timeout: 200 })
  if (!changes) return [[{ text: a, changed: true }], [{ text: b, changed: true }]]
  return [
    changes.filter(({ added }) => !added).map(({ value, removed }) => ({ text: value, changed: removed })),
    changes.filter(({ removed }) => !removed).map(({ value, added }) => ({ text: value, changed: added })),
  ]
}
