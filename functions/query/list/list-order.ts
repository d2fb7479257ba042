import { type SQL, sql } from 'drizzle-orm'
import { z } from 'zod'
import { storableText } from '../../../shared/model/events/storable.js'
import { clampTime, formatTime } from '../../../shared/model/trace/fields.js'
import { Money } from '../../../shared/model/trace/money.js'
import type { Session } from '../../../shared/model/trace/session.js'
import type { SessionSort } from '../../../shared/protocol/routes/find.js'
import { TracewireError } from '../../../shared/runtime/errors.js'

/** One order of the list: the largest `key` first, and then by id. Each has an index. */
export interface Order {
  /** What a cursor starts with, so that one of another order is refused. */
  mark: number
  /** On a row `s` of `sessions`. */
  key: SQL
  /** A session's key as a cursor holds it. */
  keyOf(session: Session): number | string
  /** Checks a cursor's key, and gives it as Postgres takes it. */
  parameter: z.ZodType<number | string>
}

export const ORDERS: Record<SessionSort, Order> = {
  start: {
    mark: 1,
    key: sql`s.started_at`,
    keyOf: ({ startTime }) => Date.parse(startTime),
    parameter: z
      .int()
      .refine((time) => clampTime(time) === time)
      .transform((time) => formatTime(time)),
  },
  cost: {
    mark: 2,
    key: sql`largest_amount(s.cost)`,
    keyOf: ({ resources }) => Money.max(0, ...Object.values(resources.cost)).toFixed(),
    parameter: z.string().regex(/^\d{1,1000}(\.\d{1,1000})?$/),
  },
  duration: { mark: 3, key: sql`s.duration_ms`, keyOf: ({ resources }) => resources.durationMs, parameter: z.number() },
  tokens: { mark: 4, key: sql`s.total_tokens`, keyOf: ({ resources }) => resources.totalTokens, parameter: z.int() },
}

/** The cursor of the page that follows a session. */
export function cursorAfter({ mark, keyOf }: Order, session: Session): string {
  return Buffer.from(JSON.stringify([mark, keyOf(session), session.id])).toString('base64url')
}

/** That a row `s` comes after a cursor. Throws a 400 for a cursor that this order did not give. */
export function afterCursor({ mark, key, parameter }: Order, cursor: string | undefined): SQL {
  if (cursor === undefined) return sql`true`
  try {
    const sent: unknown = JSON.parse(Buffer.from(cursor, 'base64url').toString())
    const [, value, id] = z.tuple([z.literal(mark), parameter, z.string()]).parse(sent)
    return sql`(${key}, s.session_id) < (${String(value)}, ${storableText(id)})`
  } catch {
    const message = 'Bad parameter "cursor": not a nextCursor of this list. Leave it out to start over.'
    throw new TracewireError('invalid', 'invalid_parameter', message)
  }
}
