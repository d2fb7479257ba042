import { drizzle, type PostgresJsDatabase } from 'drizzle-orm/postgres-js'
import postgres, { type Sql } from 'postgres'
import { backoffMs } from '../../runtime/retry.js'

export type Database = PostgresJsDatabase & { $client: Sql }

/** A pool that connects on first use and after every outage. Close it with `db.$client.end()`. */
export function connectDatabase(url: string, poolSize = 4): Database {
  // The text is left out of the message because it may hold a password.
  if (!/^postgres(ql)?:\/\//.test(url)) throw new Error('DATABASE_URL is not a URL such as postgres://user@host/name')
  const client = postgres(url, {
    max: poolSize,
    // A quick read must not queue behind a large insert on the same connection.
    max_pipeline: 1,
    // A pooler in transaction mode may run the next query on a connection that lacks the statement.
    prepare: false,
    idle_timeout: 30,
    connect_timeout: 10,
    queue_timeout: 30,
    backoff: (attempt: number) => backoffMs(attempt, { firstMs: 50, maxMs: 1000 }) / 1000,
    connection: { application_name: 'tracewire', TimeZone: 'UTC', DateStyle: 'ISO' },
    onnotice: () => {},
  })
  return drizzle(client)
}
