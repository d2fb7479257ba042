import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { LOOPBACK } from './free-port.js'
import { findPostgresBinaries } from './postgres-binaries.js'
import { disownLockFile, pathFromWithin, postgresAccount, preparePostgresFolder } from './postgres-folder.js'
import { startServerProcess } from './server-process.js'
import type { TetheredProcess } from './tethered-process.js'

const OLD_BACKENDS_WAIT_MS = 30_000

/** Small at rest, and quick at batched inserts. `fsync` and `synchronous_commit` keep their safe defaults. */
const CONFIG = {
  listen_addresses: LOOPBACK,
  unix_socket_directories: '',
  shared_buffers: '64MB',
  wal_buffers: '8MB',
  max_wal_size: '2GB',
  checkpoint_timeout: '15min',
  random_page_cost: '1.1',
  jit: 'off',
  // These would each keep processes that have nothing to do here.
  io_method: 'sync',
  max_logical_replication_workers: '0',
  // Kept in the data folder, where a crash leaves no litter and a container's small /dev/shm does not matter.
  dynamic_shared_memory_type: 'mmap',
  // The log must not grow at rest, nor hold users' data.
  log_checkpoints: 'off',
  log_error_verbosity: 'terse',
  log_min_error_statement: 'panic',
}

export interface PostgresOptions {
  folder: string
  port: number
  /** Set when the folder is made. */
  password: string
  /** Server settings that replace the usual ones. */
  config?: Record<string, string>
}

/** The address of an embedded Postgres, with its credentials. */
export function embeddedDatabaseUrl({ port, password }: { port: number; password: string }): string {
  return `postgres://tracewire:${password}@${LOOPBACK}:${port}/postgres`
}

/** Starts Postgres on loopback, making its data folder first if need be. The caller has the folder to itself. */
export async function startPostgresServer({
  folder,
  port,
  password,
  config,
}: PostgresOptions): Promise<TetheredProcess> {
  const account = await postgresAccount(folder)
  const binaries = await findPostgresBinaries(account)
  await preparePostgresFolder(folder, binaries, account, password)
  const settings = Object.entries({ ...CONFIG, port, ...config }).map(([name, value]) => `--${name}=${value}`)
  const deadline = Date.now() + OLD_BACKENDS_WAIT_MS
  for (;;) {
    try {
      return await startServerProcess({
        name: 'The embedded Postgres',
        folder,
        command: join(binaries, 'postgres'),
        args: ['-D', pathFromWithin(folder, account), ...settings],
        env: { LC_ALL: 'C' },
        ...account,
        ready: 'ready to accept connections',
        prepare: () => disownLockFile(folder),
      })
    } catch (error) {
      // The backends of a killed server end by themselves once they notice.
      if (!String(error).includes('pre-existing shared memory') || Date.now() > deadline) throw error
      await sleep(100)
    }
  }
}
