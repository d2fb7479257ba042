/** A shorter string takes less space in each of its events than in a row of its own. */
export const LONG_STRING = 1024
/** Postgres copies the whole value to put each string back. */
const MAX_STRINGS = 16
const MAX_DEPTH = 8

/** A copy of a JSON value with its first long strings replaced, and the paths to them. */
export function replaceLongStrings(
  whole: unknown,
  replace: (text: string) => string,
): { value: unknown; paths: string[][] } {
  const paths: string[][] = []
  const path: string[] = []

  function visitAt(key: string, value: unknown): unknown {
    path.push(key)
    const visited = visit(value)
    path.pop()
    return visited
  }

  function visit(value: unknown): unknown {
    if (paths.length === MAX_STRINGS || path.length > MAX_DEPTH) return value
    if (typeof value === 'string' && value.length >= LONG_STRING) {
      paths.push([...path])
      return replace(value)
    }
    if (typeof value !== 'object' || value === null) return value
    if (Array.isArray(value)) return value.map((item, index) => visitAt(String(index), item))
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, visitAt(key, item)]))
  }

  return { value: visit(whole), paths }
}
