import type { TreeRow } from '../../../../shared/model/trace/flatten.js'
import type { Picture } from './run-feed.js'

function best(rows: readonly TreeRow[], score: (row: TreeRow) => number): TreeRow | undefined {
  let found = rows[0]
  for (const row of rows) if (found && score(row) > score(found)) found = row
  return found
}

/** The step to show while following a live run: the newest that is running, else the newest. */
export function newestStep(rows: readonly TreeRow[]): TreeRow | undefined {
  const isAtWork = ({ span, childCount }: TreeRow): boolean => span.status === 'running' && childCount === 0
  return best(rows, (row) => row.span.index + (isAtWork(row) ? rows.length : 0))
}

/** The step that the picture's last event was about, or the last one to change before it. */
export function lastChangedStep(rows: readonly TreeRow[]): TreeRow | undefined {
  return best(rows, ({ span }) => span.changedAt)
}

/** Where a run's failures are, in order of time: each one's step, or the root if it names none. */
export function failedSteps({ fold, rows }: Picture): string[] {
  const failures = fold.state.failures.all.toSorted((a, b) => a.time - b.time)
  return [...new Set(failures.flatMap(({ span }) => (span ?? rows[0]?.span)?.id ?? []))]
}

/** The node that a step is, or the nearest one above it. */
export function nodeOf(row: TreeRow | undefined): TreeRow | undefined {
  let node = row
  while (node && node.span.type !== 'node') node = node.parent
  return node
}
