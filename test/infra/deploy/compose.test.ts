import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import WebSocket from 'ws'
import { parse } from 'yaml'
import { variableName } from '../../../infra/settings/names.js'
import { readSettings, SETTING_KEYS } from '../../../infra/settings/read-settings.js'
import { postMessages, readAllEvents } from '../../support/events.js'
import { NGINX, ROOT, runCli, startBackends, startInstance, startNginx, until } from '../../support/index.js'

const read = (name: string) => readFileSync(join(ROOT, name), 'utf8')
const withDefaults = (_, value) => (typeof value === 'string' ? value.replace(/\$\{\w+:-([^}]*)\}/g, '$1') : value)
const { services, volumes } = parse(read('docker-compose.yml'), withDefaults)

test('the compose file names only services, volumes and files that exist', () => {
  for (const service of Object.values(services)) {
    const needs = service.depends_on ?? []
    for (const name of Array.isArray(needs) ? needs : Object.keys(needs)) expect(services).toHaveProperty(name)
    for (const [source] of (service.volumes ?? []).map((volume) => volume.split(':'))) {
      expect(source.startsWith('./') ? existsSync(join(ROOT, source)) : source in volumes, source).toBe(true)
    }
  }
  expect(read('infra/deploy/nginx/instances.conf')).toContain('server app:8080')
  expect(Object.keys(services).filter((name) => services[name].ports)).toEqual(['nginx'])
})

test("the app's settings are real ones, and match the servers' credentials", () => {
  const { environment } = services.app
  expect(SETTING_KEYS.map(variableName)).toEqual(expect.arrayContaining(Object.keys(environment)))
  const { natsUrl, databaseUrl } = readSettings({}, environment)
  const { POSTGRES_USER, POSTGRES_PASSWORD, POSTGRES_DB } = services.postgres.environment
  expect(databaseUrl).toBe(`postgres://${POSTGRES_USER}:${POSTGRES_PASSWORD}@postgres:5432/${POSTGRES_DB}`)
  const { username, password } = new URL(natsUrl)
  expect(services.nats.command).toEqual(
    expect.arrayContaining(['--jetstream', `--user=${username}`, `--pass=${password}`]),
  )
})

test('the image does not run as root, and copies only what its context holds', () => {
  const dockerfile = read(services.app.build.dockerfile)
  expect(dockerfile.split(/^FROM /m).at(-1)).toMatch(/^USER node$/m)
  const context = read(`${services.app.build.dockerfile}.dockerignore`).split('\n')
  for (const [, sources] of dockerfile.matchAll(/^COPY (?!--from)(.+) \S+$/gm)) {
    for (const source of sources.split(' '))
      expect(existsSync(join(ROOT, source)) && context, source).toContain(`!${source}`)
  }
})

test.skipIf(!NGINX)('replicas work behind the shipped nginx configuration (needs nginx)', async () => {
  const backends = await startBackends()
  const flags = ['--project=default', '--scopes=ingest,read', `--database-url=${backends.databaseUrl}`]
  const headers = { authorization: `Bearer ${(await runCli(['keys', 'create', ...flags])).stdout.trim()}` }
  const replicas = await Promise.all([startInstance(backends), startInstance(backends)])
  const nginx = await startNginx(replicas.map(({ url }) => Number(new URL(url).port)))
  onTestFinished(async () => {
    await Promise.all([nginx, ...replicas].map(({ stop }) => stop()))
    await backends.stop()
  })

  const taskId = 'a//b/../é'
  const issued = await fetch(`${nginx.url}/api/tokens`, {
    method: 'POST',
    headers,
    body: JSON.stringify({ sessionId: taskId }),
  })
  const { token } = await issued.json()
  const socket = new WebSocket(`${nginx.url.replace('http', 'ws')}/ws?token=${token}`, { origin: nginx.url })
  let frames = ''
  socket.on('open', () => socket.send(JSON.stringify({ type: 'subscribe', sessionId: taskId })))
  socket.on('message', (frame) => {
    frames += frame
  })
  const stream = await fetch(`${nginx.url}/api/sessions/${encodeURIComponent(taskId)}/stream?until=end&token=${token}`)

  const payload = { status: 'completed', output: 'x'.repeat(3_000_000) }
  expect((await postMessages(nginx.url, { taskId, type: 'session', payload }, headers)).status).toBe(202)
  expect(await stream.text()).toContain('event: session_status')
  await until(() => frames.includes('monitor_event'))
  socket.close()

  await replicas[0].stop()
  for (const _ of replicas) expect(await readAllEvents(nginx.url, taskId, headers)).toHaveLength(1)
  expect((await fetch(`${nginx.url}/metrics`)).status).toBe(404)
  expect(readFileSync(nginx.logFile, 'utf8')).toContain('/stream 200')
  expect(readFileSync(nginx.logFile, 'utf8')).not.toContain(token)
})
