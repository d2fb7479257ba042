/** Longer names are ids, which nobody types. */
const MAX_LENGTH = 100

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, at) => at)
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1]
    for (let j = 0; j < b.length; j++) {
      next.push(Math.min((next[j] ?? 0) + 1, (row[j + 1] ?? 0) + 1, (row[j] ?? 0) + Number(a[i] !== b[j])))
    }
    row = next
  }
  return row[b.length] ?? 0
}

/** ` Did you mean "…"?` with the known name that is a slip away from this one, or nothing. */
export function didYouMean(name: string, known: Iterable<string>): string {
  let best: string | undefined
  let limit = Math.max(2, Math.floor(name.length / 3)) + 1
  for (const other of name.length > MAX_LENGTH ? [] : known) {
    if (other === name || Math.abs(other.length - name.length) >= limit) continue
    const distance = editDistance(name.toLowerCase(), other.toLowerCase())
    if (distance < limit && distance < name.length) [best, limit] = [other, distance]
  }
  return best === undefined ? '' : ` Did you mean ${JSON.stringify(best)}?`
}
