import { reasonOf } from '../../shared/runtime/errors.js'
import type { Settings } from '../../shared/runtime/settings.js'
import { connectDatabase, type Database } from '../../shared/server/store/connect.js'
import { withDatabase } from '../embedded/open-backends.js'
import { migrateDatabase } from '../server/migrate.js'

/** Gives a command the database, embedded or not, in this release's schema. */
export function withMigratedDatabase<Result>(
  settings: Settings,
  work: (db: Database) => Promise<Result>,
): Promise<Result> {
  return withDatabase(settings, async (url) => {
    await migrateDatabase(url)
    const db = connectDatabase(url, 2)
    try {
      return await work(db)
    } catch (error) {
      // A failed query's own message lists its parameters.
      throw new Error(reasonOf(error))
    } finally {
      await db.$client.end({ timeout: 0 })
    }
  })
}
