import type { TreeRow } from '../../../../shared/model/trace/flatten.js'

/** The rows of a depth-first tree that are not inside a folded one. */
export function visibleRows(rows: readonly TreeRow[], folded: ReadonlySet<string>): readonly TreeRow[] {
  if (folded.size === 0) return rows
  let foldedDepth = Number.POSITIVE_INFINITY
  return rows.filter(({ span, depth }) => {
    if (depth > foldedDepth) return false
    foldedDepth = folded.has(span.id) ? depth : Number.POSITIVE_INFINITY
    return true
  })
}

/** The folds that remain once everything above a row is open. The same set, if nothing had to open. */
export function revealing(row: TreeRow, folded: ReadonlySet<string>): ReadonlySet<string> {
  const rest = new Set(folded)
  for (let above = row.parent; above && rest.size > 0; above = above.parent) rest.delete(above.span.id)
  return rest.size === folded.size ? folded : rest
}
