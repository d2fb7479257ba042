import { execFileSync } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { existsSync } from 'node:fs'
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises'
import { join } from 'node:path'
import type { NatsConnection } from 'nats'
import postgres from 'postgres'
import { freePort } from '../../infra/embedded/free-port.js'
import { embeddedNatsUrl, startNatsServer } from '../../infra/embedded/nats-server.js'
import { findPostgresBinaries } from '../../infra/embedded/postgres-binaries.js'
import { postgresAccount, preparePostgresFolder } from '../../infra/embedded/postgres-folder.js'
import { embeddedDatabaseUrl, startPostgresServer } from '../../infra/embedded/postgres-server.js'
import { connectNats } from '../../shared/stream/connect.js'
import { CACHE } from './compile.js'
import { tempFolder } from './temp-folder.js'
import { TestServer } from './test-server.js'

const TEMPLATE_PASSWORD = 'only-for-tests'

/** An empty database, made once: copying it is many times cheaper than `initdb`. */
async function postgresTemplate() {
  const template = join(CACHE, `postgres-18-${process.getuid?.()}`)
  if (existsSync(template)) return template
  await mkdir(CACHE, { recursive: true })
  const draft = await mkdtemp(`${template}-`)
  const folder = join(draft, 'postgres')
  const account = await postgresAccount(folder)
  await preparePostgresFolder(folder, await findPostgresBinaries(account), account, TEMPLATE_PASSWORD)
  // Another test file may have got there first.
  await rename(folder, template).catch(() => undefined)
  await rm(draft, { recursive: true })
  return template
}

/** Real Postgres. `config` holds server settings. */
export async function startPostgres(config: Record<string, string> = {}) {
  const folder = join(tempFolder(), 'postgres')
  execFileSync('cp', ['-Rp', await postgresTemplate(), folder])
  const options = { folder, port: await freePort(), password: TEMPLATE_PASSWORD, config: { fsync: 'off', ...config } }
  return new TestServer(embeddedDatabaseUrl(options), options.port, folder, () => startPostgresServer(options)).start()
}

/** Real NATS. `config` replaces entries of its configuration file, such as `authorization`; undefined removes one. */
export async function startNats(config: Record<string, unknown> = {}) {
  const options = { folder: join(tempFolder(), 'nats'), port: await freePort(), password: `p${randomUUID()}`, config }
  const url = 'authorization' in config ? `nats://127.0.0.1:${options.port}` : embeddedNatsUrl(options)
  return new TestServer(url, options.port, options.folder, () => startNatsServer(options)).start()
}

/** Real NATS and real Postgres, both empty. The URLs hold credentials. */
export async function startBackends(
  config: { nats?: Record<string, unknown>; postgres?: Record<string, string> } = {},
) {
  const [nats, database] = await Promise.all([startNats(config.nats), startPostgres(config.postgres)])
  const connections: NatsConnection[] = []
  const sql = postgres(database.url, { max: 2, onnotice: () => undefined })
  return {
    nats,
    postgres: database,
    natsUrl: nats.url,
    databaseUrl: database.url,
    /** For raw SQL. */
    sql,
    /** A plain NATS client, closed by `stop`. */
    async connectNats() {
      const connection = await connectNats({ url: nats.url })
      connections.push(connection)
      return connection
    },
    async stop() {
      await Promise.all([sql.end({ timeout: 0 }), ...connections.map((connection) => connection.close())])
      await Promise.all([nats.stop(), database.stop()])
    },
  }
}

export type Backends = Awaited<ReturnType<typeof startBackends>>
