import { chmodSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import postgres from 'postgres'
import { freePort } from '../../infra/embedded/free-port.js'
import { findOnPath } from '../../infra/embedded/nats-binary.js'
import { postgresAccount } from '../../infra/embedded/postgres-folder.js'
import { spawnTethered } from '../../infra/embedded/tethered-process.js'
import { tempFolder } from './temp-folder.js'
import { until } from './until.js'

/** Undefined where the system package pgbouncer is not installed: `test.skipIf(!PGBOUNCER)`. */
export const PGBOUNCER = findOnPath('pgbouncer', `${process.env.PATH}:/usr/sbin`)

/** PgBouncer in transaction mode. It takes its connections in turn, so that reliance on a session shows at once. */
export async function startPgBouncer(databaseUrl: string) {
  if (!PGBOUNCER) throw new Error('pgbouncer is not installed')
  const folder = tempFolder()
  const url = new URL(databaseUrl)
  const port = await freePort()
  const config = [
    '[databases]',
    `* = host=${url.hostname} port=${url.port} user=${url.username} password=${url.password}`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = any',
    'pool_mode = transaction',
    'server_round_robin = 1',
  ]
  writeFileSync(join(folder, 'pgbouncer.ini'), `${config.join('\n')}\n`)
  // Like Postgres, it refuses to run as root.
  chmodSync(folder, 0o755)
  const logFile = join(folder, 'pgbouncer.log')
  const options = { ...(await postgresAccount(folder)), cwd: folder, logFile, stopSignal: 'INT' } as const
  const { stop } = await spawnTethered(PGBOUNCER, ['pgbouncer.ini'], options)
  url.port = String(port)
  const sql = postgres(url.href, { max: 3, prepare: false })
  // Several server connections are open from the start.
  await until(
    () => Promise.all([1, 2, 3].map(() => sql.begin((tx) => tx`select pg_sleep(0.1)`))),
    `PgBouncer (see ${logFile})`,
  )
  await sql.end()
  return { url: url.href, stop }
}
