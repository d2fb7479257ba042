import { cpSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { join } from 'node:path'
import postgres from 'postgres'
import { afterAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest'
import { signalProcess } from '../../../infra/embedded/process-identity.js'
import { connectNats } from '../../../shared/stream/connect.js'
import { watch } from '../../e2e/pipeline/talk.js'
import { postNotes, readSourceIds } from '../../support/events.js'
import { freePort, runCli, type SpawnedInstance, spawnInstance, tempFolder, until } from '../../support/index.js'
import { descendantsOf, stillRunning } from '../../support/processes.js'

// Below a folder of mode 0700, and with a name that no shell or configuration file would take unquoted.
const dataDir = join(tempFolder(), `my "data" $HOME é`)
const addresses = () => JSON.parse(readFileSync(join(dataDir, 'servers.json'), 'utf8'))
const start = () => spawnInstance({}, { dataDir }, { detached: true })

let server: SpawnedInstance
// A test that fails while the server is down must not fail the next one too.
beforeEach(async () => {
  if (server?.child.exitCode !== null || server.child.signalCode !== null) server = await start()
})
afterAll(() => server.stop())

describe('a running server', () => {
  test('is ready, and says where its data is', async () => {
    expect((await fetch(`${server.url}/readyz`)).status).toBe(200)
    await server.waitFor(/Its data is in .*my "data"/)
  })

  test('keeps its servers on loopback behind credentials that only its user can read', async () => {
    const { natsUrl, databaseUrl } = addresses()
    expect(statSync(dataDir).mode & 0o777).toBe(0o700)
    expect(statSync(join(dataDir, 'servers.json')).mode & 0o777).toBe(0o600)
    expect(server.output()).not.toContain(new URL(databaseUrl).password)

    const nats = await connectNats({ url: natsUrl })
    expect(nats.info?.host).toBe('127.0.0.1')
    await nats.close()
    await expect(connectNats({ url: new URL(natsUrl).host })).rejects.toThrow(/authorization/i)

    const sql = postgres(databaseUrl)
    const [row] = await sql`select current_setting('listen_addresses') as host, current_setting('fsync') as fsync,
      current_setting('synchronous_commit') as commit`
    expect(row).toEqual({ host: '127.0.0.1', fsync: 'on', commit: 'on' })
    const stranger = postgres(databaseUrl.replace(/:\w+@/, ':wrong@'))
    await expect(stranger`select 1`).rejects.toThrow(/password authentication failed/)
    await Promise.all([sql.end(), stranger.end()])
  })

  test('turns away a second server on its folder, and is unharmed', async () => {
    const second = await runCli(['serve', '--port=0', `--data-dir=${dataDir}`])
    expect(second.code).toBe(1)
    expect(second.stderr).toContain(`is in use by another Tracewire (process ${server.pid})`)
    expect((await fetch(`${server.url}/readyz`)).status).toBe(200)
  })

  test('lets another command use its servers, and keeps them afterwards', async () => {
    expect(await runCli(['once', `--data-dir=${dataDir}`])).toMatchObject({ code: 0 })
    expect((await fetch(`${server.url}/readyz`)).status).toBe(200)
  })

  test.each(['nats-server', 'postgres'])('starts %s again when it dies', async (name) => {
    await postNotes(server.url, name, ['before'])
    const victim = descendantsOf(server.pid).find((each) => each.name.endsWith(name))
    process.kill(victim.pid, 'SIGKILL')
    await server.waitFor(new RegExp(`embedded ${name.replace('-server', '')} ended`))
    await until(async () => (await fetch(`${server.url}/readyz`)).ok)
    await postNotes(server.url, name, ['after'])
    expect(await readSourceIds(server.url, name)).toEqual(['before', 'after'])
  })
})

describe('the next start', () => {
  test('after Ctrl-C finds the data and the addresses, and no child was left', async () => {
    await postNotes(server.url, 'ctrl-c', ['a', 'b'])
    const viewer = await watch(`${server.url}/api/sessions/ctrl-c/stream`)
    await until(() => viewer.events.length === 2)
    const children = descendantsOf(server.pid)
    const before = addresses()
    // A terminal signals the whole process group.
    process.kill(-server.pid, 'SIGINT')
    expect((await server.exited).code).toBe(0)
    expect(stillRunning(children)).toEqual([])
    await until(() => viewer.ended)
    expect(viewer.failure).toBeUndefined()
    expect(viewer.events.map(({ sourceId }) => sourceId)).toEqual(['a', 'b'])
    expect(readFileSync(join(dataDir, 'postgres.log'), 'utf8')).toContain('database system is shut down')

    server = await start()
    expect(await readSourceIds(server.url, 'ctrl-c')).toEqual(['a', 'b'])
    expect(addresses()).toEqual(before)
  })

  const victims = {
    'the server': () => [],
    'every process': (children) => children,
    'all but NATS and Postgres': (children) => children.filter(({ name }) => name.endsWith('sh')).reverse(),
  }
  test.each(Object.entries(victims))('after kill -9 of %s recovers by itself', async (taskId, choose) => {
    await postNotes(server.url, taskId, ['a'])
    const children = descendantsOf(server.pid)
    const doomed = [server, ...choose(children)]
    for (const signal of ['SIGSTOP', 'SIGKILL'] as const) for (const { pid } of doomed) signalProcess(pid, signal)
    await server.exited
    if (taskId === 'the server') await until(() => stillRunning(children).length === 0, 'its servers to stop')

    server = await start()
    await postNotes(server.url, taskId, ['b'])
    expect(await readSourceIds(server.url, taskId)).toEqual(['a', 'b'])
    expect(stillRunning(children)).toEqual([])
  })

  test('on a copy of a folder in use leaves the original alone', async () => {
    await postNotes(server.url, 'copied', ['a', 'b'])
    const printed = server.output().length
    const copy = join(tempFolder(), 'copy')
    const frozen = [server, ...descendantsOf(server.pid)]
    for (const { pid } of frozen) signalProcess(pid, 'SIGSTOP')
    cpSync(dataDir, copy, { recursive: true })
    for (const { pid } of frozen) signalProcess(pid, 'SIGCONT')

    const second = await spawnInstance({}, { dataDir: copy })
    onTestFinished(() => second.stop())
    expect(await readSourceIds(second.url, 'copied')).toEqual(['a', 'b'])
    expect(server.output().slice(printed)).not.toContain('ended')
    expect((await fetch(`${server.url}/readyz`)).status).toBe(200)
  })
})

describe('a start that cannot work says why', () => {
  async function refusal(...flags: string[]) {
    const { code, stderr } = await runCli(['serve', '--port=0', `--data-dir=${tempFolder()}`, ...flags])
    expect(code).toBe(1)
    expect(stderr).not.toMatch(/^\s+at /m)
    return stderr
  }

  test('a taken port', async () => {
    const port = await freePort()
    const squatter = createServer().listen(port, '127.0.0.1')
    onTestFinished(() => squatter.close())
    expect(await refusal(`--port=${port}`)).toMatch(new RegExp(`port ${port}.* in use.*--port`))
  })

  test('a data folder that is a file', async () => {
    const file = join(tempFolder(), 'file')
    writeFileSync(file, '')
    expect(await refusal(`--data-dir=${file}`)).toContain(`the data folder ${file} cannot be used`)
  })

  test('a data folder of a later release', async () => {
    const folder = tempFolder()
    writeFileSync(join(folder, 'servers.json'), JSON.stringify({ ...addresses(), version: 99 }))
    expect(await refusal(`--data-dir=${folder}`)).toContain('written by a newer Tracewire')
  })

  test('a data folder that has lost its passwords', async () => {
    const folder = tempFolder()
    mkdirSync(join(folder, 'postgres'))
    writeFileSync(join(folder, 'postgres', 'PG_VERSION'), '18')
    expect(await refusal(`--data-dir=${folder}`)).toContain('servers.json is missing or damaged')
  })

  test('a nats-server that is not there', async () => {
    expect(await refusal('--nats-server-bin=/no/such/file')).toContain('TRACEWIRE_NATS_SERVER_BIN is "/no/such/file"')
  })
})
