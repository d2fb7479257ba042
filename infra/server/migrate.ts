import { fileURLToPath } from 'node:url'
import { migrate } from 'drizzle-orm/postgres-js/migrator'
import { reasonOf, TracewireError } from '../../shared/runtime/errors.js'
import { connectDatabase, type Database } from '../../shared/store/connect.js'

const MIGRATIONS = fileURLToPath(new URL('../migrations', import.meta.url))
/** Any number will do, as long as every release uses the same. */
const MIGRATION_LOCK = 0x74726163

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

/** Brings the database up to this release. Instances that start together take turns. */
export async function migrateDatabase(databaseUrl: string): Promise<void> {
  // One connection, because the lock belongs to the connection, and ends with it even if the process is killed.
  const db = connectDatabase(databaseUrl, 1)
  try {
    await checkDatabase(db)
    await db.$client`select pg_advisory_lock(${MIGRATION_LOCK})`
    await migrate(db, { migrationsFolder: MIGRATIONS, migrationsTable: 'tracewire_migrations' })
  } catch (error) {
    if (error instanceof TracewireError) throw error
    throw new Error(`Cannot migrate the database: ${reasonOf(error)}`)
  } finally {
    await db.$client.end({ timeout: 0 })
  }
}
