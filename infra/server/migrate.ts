import { fileURLToPath } from 'node:url'
import { type MigrationMeta, readMigrationFiles } from 'drizzle-orm/migrator'
import postgres, { type Sql, type TransactionSql } from 'postgres'
import { reasonOf, TracewireError } from '../../shared/runtime/errors.js'
import { connectDatabase, type Database } from '../../shared/server/store/connect.js'
import { withMigrationLock } from './migration-lock.js'

const MIGRATIONS = fileURLToPath(new URL('../migrations', import.meta.url))
const INSUFFICIENT_PRIVILEGE = '42501'
const PRIVILEGES =
  'Start Tracewire once as the role that owns the database. Any other role needs USAGE on the schema "drizzle" and SELECT on its table.'

async function checkDatabase(db: Database): Promise<void> {
  const [row] = await db.$client<{ encoding: string }[]>`select current_setting('server_encoding') as encoding`.catch(
    (error: unknown) => {
      const { host, port } = db.$client.options
      const message = `Cannot use Postgres at ${host}:${port} (DATABASE_URL): ${reasonOf(error)}`
      throw new TracewireError('unavailable', 'store_unavailable', message)
    },
  )
  if (row?.encoding === 'UTF8') return
  const message = `The database's encoding is ${row?.encoding}. Tracewire needs one created with ENCODING 'UTF8'.`
  throw new TracewireError('unsupported', 'database_not_utf8', message)
}

async function pendingMigrations(sql: Sql | TransactionSql): Promise<MigrationMeta[]> {
  const migrations = readMigrationFiles({ migrationsFolder: MIGRATIONS })
  const [table] = await sql`select 1 where to_regclass('drizzle.tracewire_migrations') is not null`
  if (!table) return migrations
  const [last] = await sql<{ at: string | null }[]>`select max(created_at) as at from drizzle.tracewire_migrations`
  return migrations.filter(({ folderMillis }) => folderMillis > Number(last?.at))
}

/** Keeps the same record as Drizzle's migrator, which needs CREATE at every start and opens its own transaction. */
async function applyMigrations(tx: TransactionSql): Promise<void> {
  // "If not exists" would ask for the privilege even so.
  const [missing] = await tx<{ schema: boolean; record: boolean }[]>`
    select to_regnamespace('drizzle') is null as schema, to_regclass('drizzle.tracewire_migrations') is null as record`
  if (missing?.schema) await tx`create schema drizzle`
  if (missing?.record)
    await tx`create table drizzle.tracewire_migrations (id serial primary key, hash text not null, created_at bigint)`
  // Hosted Postgres often keeps extensions in a schema of their own. It goes last, so that no table is made in it.
  await tx`
    select set_config('search_path', current_setting('search_path') || ', ' || extnamespace::regnamespace::text, true)
    from pg_extension where extname = 'pg_trgm'`
  for (const { sql: statements, hash, folderMillis } of await pendingMigrations(tx)) {
    for (const statement of statements) await tx.unsafe(statement)
    await tx`insert into drizzle.tracewire_migrations (hash, created_at) values (${hash}, ${folderMillis})`
  }
}

/** Brings the database up to this release, and only reads one that is. Instances that start together take turns. */
export async function migrateDatabase(databaseUrl: string): Promise<void> {
  const db = connectDatabase(databaseUrl, 1)
  try {
    await checkDatabase(db)
    if ((await pendingMigrations(db.$client)).length > 0) await withMigrationLock(db.$client, applyMigrations)
  } catch (error) {
    if (error instanceof TracewireError) throw error
    const refused = error instanceof postgres.PostgresError && error.code === INSUFFICIENT_PRIVILEGE
    throw new Error(`Cannot migrate the database: ${reasonOf(error)}${refused ? `. ${PRIVILEGES}` : ''}`)
  } finally {
    await db.$client.end({ timeout: 0 })
  }
}
