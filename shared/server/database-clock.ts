import { type SQL, sql } from 'drizzle-orm'

/** Times are the database's, so that instances whose clocks differ still agree on what has expired. */
export const NOW = sql`now()`

export function fromNow(ms: number): SQL {
  return sql`now() + ${ms}::float8 * interval '1 millisecond'`
}

export function ago(ms: number): SQL {
  return fromNow(-ms)
}
