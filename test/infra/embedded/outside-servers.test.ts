import { execFileSync } from 'node:child_process'
import { chmodSync, chownSync, existsSync, readdirSync, statSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { postNotes, readSourceIds } from '../../support/events.js'
import {
  type Backends,
  findOnPath,
  freePort,
  runCli,
  spawnInstance,
  startBackends,
  startInstance,
  startNats,
  tempFolder,
} from '../../support/index.js'

let backends: Backends
beforeAll(async () => {
  backends = await startBackends()
})
afterAll(() => backends.stop())

test.each([
  { outside: ['NATS_URL'], embedded: ['postgres'] },
  { outside: ['DATABASE_URL'], embedded: ['nats'] },
  { outside: ['NATS_URL', 'DATABASE_URL'], embedded: [] },
])('with $outside set, only $embedded is embedded', async ({ outside, embedded }) => {
  const urls = { NATS_URL: backends.natsUrl, DATABASE_URL: backends.databaseUrl }
  const dataDir = tempFolder()
  const server = await spawnInstance(
    {},
    { dataDir },
    { env: Object.fromEntries(outside.map((name) => [name, urls[name]])) },
  )
  onTestFinished(() => server.stop())
  await postNotes(server.url, String(outside), ['a'])
  expect(await readSourceIds(server.url, String(outside))).toEqual(['a'])
  expect(['nats', 'postgres'].filter((name) => existsSync(join(dataDir, name)))).toEqual(embedded)
  if (embedded.length === 0) return expect(readdirSync(dataDir)).toEqual([])

  // A command that guessed at the other server would work on the wrong data.
  const command = await runCli(['once', `--data-dir=${dataDir}`])
  expect(command).toMatchObject({ code: 1, stderr: expect.stringContaining(`was given ${outside[0]}`) })
})

async function refusal(env: Record<string, string>) {
  const { natsUrl: NATS_URL, databaseUrl: DATABASE_URL } = backends
  const { code, stderr } = await runCli(['serve', '--port=0'], { env: { NATS_URL, DATABASE_URL, ...env } })
  expect(code).toBe(1)
  return stderr
}

test('a NATS without JetStream is refused by name', async () => {
  const nats = await startNats({ jetstream: undefined })
  onTestFinished(() => nats.stop())
  expect(await refusal({ NATS_URL: nats.url })).toContain(`127.0.0.1:${nats.port} has no JetStream`)
})

test('a NATS that is too old is refused by name', async () => {
  // The real server, behind a relay that changes the version that it announces.
  const relay = createServer((client) => {
    const server = connect(backends.nats.port, '127.0.0.1')
    client.on('error', () => server.destroy()).pipe(server)
    server.on('data', (chunk) => client.write(String(chunk).replace(/"version":"[^"]+"/g, '"version":"2.9.10"')))
  })
  const port = await freePort()
  relay.listen(port, '127.0.0.1')
  onTestFinished(() => relay.close())
  const NATS_URL = backends.natsUrl.replace(/\d+$/, String(port))
  expect(await refusal({ NATS_URL })).toMatch(/is version 2\.9\.10\. Tracewire needs 2\.11/)
})

test.each([
  ['NATS_URL', 'nats'],
  ['DATABASE_URL', 'postgres'],
])('a %s where nothing listens is named, without its password', async (name, scheme) => {
  const stderr = await refusal({ [name]: `${scheme}://me:hunter2@127.0.0.1:${await freePort()}` })
  expect(stderr).toContain(name)
  expect(stderr).not.toContain('hunter2')
})

test.skipIf(!findOnPath('openssl'))(
  "both are reached over TLS, and a stranger's certificate is refused (needs openssl)",
  async () => {
    const folder = tempFolder()
    const [cert, key] = [join(folder, 'cert.pem'), join(folder, 'key.pem')]
    const request = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -addext subjectAltName=DNS:localhost'
    execFileSync('openssl', [...request.split(' '), '-out', cert, '-keyout', key], { stdio: 'ignore' })
    const { uid, gid } = statSync(backends.postgres.folder)
    chmodSync(folder, 0o755)
    chownSync(key, uid, gid)
    const secure = await startBackends({
      nats: { tls: { cert_file: cert, key_file: key } },
      postgres: { ssl: 'on', ssl_cert_file: cert, ssl_key_file: key },
    })
    onTestFinished(secure.stop)
    const natsUrl = secure.natsUrl.replace('nats://', 'tls://').replace('127.0.0.1', 'localhost')
    const databaseUrl = `${secure.databaseUrl.replace('127.0.0.1', 'localhost')}?sslmode=verify-full`
    await expect(startInstance({ natsUrl, databaseUrl })).rejects.toThrow(/NATS_URL.*certificate/)
    await expect(startInstance({ natsUrl, databaseUrl }, { natsCa: cert })).rejects.toThrow(/DATABASE_URL.*certificate/)

    const server = await startInstance({ natsUrl, databaseUrl: `${databaseUrl}&sslrootcert=${cert}` }, { natsCa: cert })
    onTestFinished(server.stop)
    await postNotes(server.url, 'tls', ['a'])
    expect(await readSourceIds(server.url, 'tls')).toEqual(['a'])
    expect(await server.deps.db.$client`select ssl from pg_stat_ssl where pid = pg_backend_pid()`).toEqual([
      { ssl: true },
    ])
  },
)
