import type { Sql, TransactionSql } from 'postgres'
import { pause } from '../../shared/runtime/waiting.js'

/** Any number will do, as long as every release uses the same. */
const MIGRATION_LOCK = 0x74726163
const RETRY_MS = 200

/** Release 0.1.0 takes the lock for a whole session, which a pooler keeps open after that instance has left. */
async function refuseAbandonedLock(sql: Sql): Promise<void> {
  const [holder] = await sql<{ pid: number }[]>`
    select pid from pg_locks join pg_stat_activity using (pid)
    where locktype = 'advisory' and classid = 0 and objid = ${MIGRATION_LOCK} and granted
      and datname = current_database() and state = 'idle' and state_change < now() - interval '3 seconds'`
  if (!holder) return
  const remedy = `End it with "select pg_terminate_backend(${holder.pid})", or restart the pooler.`
  throw new Error(`an idle connection holds the migration lock. ${remedy}`)
}

/**
 * Runs a transaction once no other instance is migrating. The lock ends with the transaction,
 * so it works through a pooler in transaction mode, and a killed process cannot leave it behind.
 */
export async function withMigrationLock(sql: Sql, work: (tx: TransactionSql) => Promise<void>): Promise<void> {
  for (; ; await pause(RETRY_MS)) {
    const done = await sql.begin('isolation level read committed', async (tx) => {
      const [lock] = await tx<{ taken: boolean }[]>`select pg_try_advisory_xact_lock(${MIGRATION_LOCK}) as taken`
      if (lock?.taken) await work(tx)
      return lock?.taken
    })
    if (done) return
    await refuseAbandonedLock(sql)
  }
}
