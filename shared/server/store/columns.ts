import type { NotNull } from 'drizzle-orm'
import { customType, type PgCustomColumnBuilder } from 'drizzle-orm/pg-core'

/** Text that is an identifier: compared byte by byte, whatever the database's locale, which is also faster. */
export const identifier = customType<{ data: string }>({ dataType: () => 'text COLLATE "C"' })

/** The options of a timestamp that is as precise as a JavaScript date. */
export const MILLISECONDS = { withTimezone: true, precision: 3 } as const

type Identifier = NotNull<
  PgCustomColumnBuilder<{
    name: string
    dataType: 'custom'
    columnType: 'PgCustomColumn'
    data: string
    driverParam: unknown
    enumValues: undefined
  }>
>

/** The leading columns of every table about a session. List the table in `session-tables.ts` too. */
export function sessionColumns(): { project: Identifier; sessionId: Identifier } {
  return { project: identifier('project').notNull(), sessionId: identifier('session_id').notNull() }
}
