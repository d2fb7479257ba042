// Writes test/fixtures/<this version>/. Run it once for each release:
//   node --import tsx test/compatibility/make-fixture.ts
import { execFileSync } from 'node:child_process'
import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { brotliCompressSync, constants } from 'node:zlib'
import { packageVersion } from '../../infra/package-version.js'
import { readSettings } from '../../infra/settings/read-settings.js'
import { startTracewire } from '../../infra/start-tracewire.js'
import { createClient } from '../../shared/client/index.js'
import { readAllEvents } from '../support/events.js'
import { runCli, tempFolder } from '../support/index.js'
import { answersAbout, FIXTURES } from './fixture.js'
import { OTLP, STORED, UNSTORED } from './sample-messages.js'

const dataDir = tempFolder()
const target = join(FIXTURES, packageVersion())

async function tracewire(...args: string[]) {
  const { code, stdout, stderr } = await runCli([...args, `--data-dir=${dataDir}`])
  if (code !== 0) throw new Error(stderr)
  return stdout.trim()
}

// Passwords that nobody could take for secrets.
const addresses = {
  version: 1,
  natsUrl: 'nats://tracewire:fixture@127.0.0.1:14222',
  databaseUrl: 'postgres://tracewire:fixture@127.0.0.1:15432/postgres',
}
writeFileSync(join(dataDir, 'servers.json'), JSON.stringify(addresses))
await tracewire('demo', '--exit', '--pace=0', '--port=0')
const key = await tracewire('keys', 'create', '--project=default', '--scopes=ingest,read')
const headers = { authorization: `Bearer ${key}`, 'content-type': 'application/json' }

const only = ['ingest', 'query', 'replay', 'confirm']
const server = await startTracewire(readSettings({ dataDir, only, port: 0, logLevel: 'warn' }, {}), 'own')
const client = createClient({ url: server.url, apiKey: key })
await client.postEvents(STORED)
await fetch(`${server.url}/v1/traces`, { method: 'POST', headers, body: JSON.stringify(OTLP) })
await tracewire('once', '--hot-window-ms=0')
await client.postEvents(UNSTORED)

rmSync(target, { recursive: true, force: true })
mkdirSync(target, { recursive: true })
const ids = [...(await client.listSessions()).sessions.map(({ id }) => id), 'unstored']
const answers = await Promise.all(ids.map((id) => answersAbout(server.url, key, id)))
const events = (await Promise.all(ids.map((id) => readAllEvents(server.url, id, headers)))).flat()
writeFileSync(join(target, 'events.jsonl'), events.map((event) => `${JSON.stringify(event)}\n`).join(''))
writeFileSync(join(target, 'answers.json'), `${JSON.stringify({ key, answers }, null, 1)}\n`)

// After a clean shutdown only the segment with the last checkpoint is needed, and a fresh one is nearly all zeros.
const sql = server.deps.db.$client
await sql`select pg_switch_wal()`
await sql`checkpoint`
const [{ segment }] = await sql`select pg_walfile_name(pg_current_wal_lsn()) as segment`
await server.stop()
const wal = join(dataDir, 'postgres/pg_wal')
for (const name of readdirSync(wal)) if (/^[0-9A-F]{24}$/.test(name) && name !== segment) rmSync(join(wal, name))

// It holds the path of the installation.
rmSync(join(dataDir, 'postgres/postmaster.opts'))

const kept = ['servers.json', 'nats', 'postgres']
const archive = execFileSync('tar', ['-C', dataDir, '-cf', '-', ...kept], { maxBuffer: 2 ** 28 })
const params = { [constants.BROTLI_PARAM_LGWIN]: 24, [constants.BROTLI_PARAM_QUALITY]: 9 }
writeFileSync(join(target, 'data-folder.tar.br'), brotliCompressSync(archive, { params }))
console.log(`Wrote ${ids.length} sessions and ${events.length} events to ${target}`)
