import { getTableColumns, type SQL, sql } from 'drizzle-orm'
import { getTableConfig, type PgTable } from 'drizzle-orm/pg-core'
import type { SessionKey } from '../../../shared/model/events/session-key.js'
import {
  derivedTables,
  errors,
  modelCalls,
  searchText,
  sessions,
  sessionUses,
  toolCalls,
} from '../../../shared/server/store/schema/derived.js'
import { type Executor, json, wanted } from '../../../shared/server/store/session-keys.js'
import type { Rows } from './rows.js'
import { sampleForScorers } from './sample-for-scorers.js'

/** Bounds the size of one statement, and the time for which building it holds the event loop. */
const ROWS_A_STATEMENT = 2000
const PIECES_A_STATEMENT = 250

/**
 * An upsert of any number of rows, sent as one JSON parameter. Its text is worked out once, from the schema.
 * A column that has a default is always set to that.
 */
function upsertInto<Table extends PgTable>(
  table: Table,
  rowsAStatement = ROWS_A_STATEMENT,
): (tx: Executor, rows: readonly Table['$inferInsert'][]) => Promise<void> {
  const columns = Object.entries(getTableColumns(table))
  const { name, primaryKeys } = getTableConfig(table)
  const all = columns.map(([, column]) => `"${column.name}"`)
  const key = primaryKeys.flatMap((primary) => primary.columns.map((column) => `"${column.name}"`))
  const rest = all.filter((column) => !key.includes(column))
  const of = (row: string): string => rest.map((column) => `${row}.${column}`).join(', ')
  const sent = columns.filter(([, column]) => !column.hasDefault)
  const head = sql.raw(
    `insert into ${name} as old (${sent.map(([, column]) => `"${column.name}"`).join(', ')}) select * from jsonb_to_recordset(`,
  )
  const tail = sql.raw(`) as sent(${sent.map(([field, column]) => `"${field}" ${column.getSQLType()}`).join(', ')})
    on conflict (${key.join(', ')}) do update set (${rest.join(', ')}) = row(${of('excluded')})
    where row(${of('old')}) is distinct from row(${of('excluded')})`)
  return async (tx, rows) => {
    for (let start = 0; start < rows.length; start += rowsAStatement) {
      await tx.execute(sql`${head}${json(rows.slice(start, start + rowsAStatement))}${tail}`)
    }
  }
}

const upsertSessions = upsertInto(sessions)
const upsertModelCalls = upsertInto(modelCalls)
const upsertToolCalls = upsertInto(toolCalls)
const upsertErrors = upsertInto(errors)
const upsertUses = upsertInto(sessionUses)
const upsertSearchText = upsertInto(searchText, PIECES_A_STATEMENT)

/**
 * The places of a table's rows for some sessions. `offset 0` keeps each look-up on the primary key: as a join,
 * the planner would read the whole table whenever its statistics are missing or old.
 */
function rowsOf(table: PgTable, keys: readonly SessionKey[]): SQL {
  return sql`ctid = any(array(
    select found.ctid from ${wanted(keys)}, lateral (
      select ctid from ${table} where project = wanted.project and session_id = wanted.session_id offset 0
    ) as found))`
}

async function removeOutdated(tx: Executor, { cleared, extended, wrappers, uses }: Rows): Promise<void> {
  if (cleared.length > 0) {
    for (const table of derivedTables) await tx.execute(sql`delete from ${table} where ${rowsOf(table, cleared)}`)
  }
  if (extended.length > 0) {
    const unused = sql`(project, session_id, kind, name) not in (
      select * from jsonb_to_recordset(${json(uses)}) as used(project text, "sessionId" text, kind text, name text))`
    await tx.execute(sql`delete from session_uses where ${rowsOf(sessionUses, extended)} and ${unused}`)
  }
  if (wrappers.length > 0) {
    await tx.execute(sql`
      delete from model_calls where ctid = any(array(
        select (select ctid from model_calls where project = gone.project and session_id = "sessionId" and ordinal = gone.ordinal)
        from jsonb_to_recordset(${json(wrappers)}) as gone(project text, "sessionId" text, ordinal int)))`)
  }
}

/** Writes changes to the derived tables. The transaction must hold the lock of every session in them. */
export async function writeRows(tx: Executor, rows: Rows): Promise<void> {
  await removeOutdated(tx, rows)
  await upsertSessions(tx, rows.sessions)
  await upsertModelCalls(tx, rows.modelCalls)
  await upsertToolCalls(tx, rows.toolCalls)
  await upsertErrors(tx, rows.errors)
  await upsertUses(tx, rows.uses)
  await upsertSearchText(tx, rows.searchText)
  await sampleForScorers(tx, rows)
  if (rows.settled.length === 0) return
  // Last, and without waiting: a locked log is getting new events, and so stays dirty.
  await tx.execute(sql`
    update session_logs set dirty = false where ctid = any(array(
      select log.ctid from jsonb_to_recordset(${json(rows.settled)}) as done(project text, "sessionId" text, revision bigint),
        lateral (
          select ctid from session_logs
          where project = done.project and session_id = done."sessionId" and revision = done.revision and dirty
          for update skip locked
        ) as log))`)
}

/** Removes derived rows whose session has no log at all. Only a change made by hand leaves any. */
export async function deleteOrphans(db: Executor): Promise<void> {
  for (const table of derivedTables) {
    await db.execute(sql`
      delete from ${table} as derived where not exists (
        select from session_logs where project = derived.project and session_id = derived.session_id)`)
  }
}
