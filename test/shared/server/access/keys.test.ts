import { once } from 'node:events'
import { get } from 'node:http'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { numbered, openSocket, post, request, watch } from '../../../e2e/pipeline/talk.js'
import { runCli, spawnInstance, startBackends, startInstance, tempFolder, until } from '../../../support/index.js'

const ALLOWED = 'https://app.example.com'
const dataDir = tempFolder()
let server
beforeAll(async () => {
  server = await spawnInstance({}, { dataDir, allowedOrigins: [ALLOWED], heartbeatMs: 100, logLevel: 'debug' })
})
afterAll(() => server.stop())

const keysCommand = (...args) => runCli(['keys', ...args, '--data-dir', dataDir])
const bearer = (key) => ({ Authorization: `Bearer ${key}` })
const list = (headers = {}, query = '') => request(`${server.url}/api/sessions${query}`, { headers })
const postJson = (path, body, headers = {}) =>
  request(server.url + path, { method: 'POST', headers, body: JSON.stringify(body) })

async function statusWithHost(host) {
  const [response] = await once(get(`${server.url}/healthz`, { headers: { host } }), 'response')
  return response.resume().statusCode
}

describe('with no keys', () => {
  it('refuses a foreign Host', async () => {
    const hosts = ['localhost:1', '[::1]', 'evil.example', '127.0.0.1.evil.example']
    expect(await Promise.all(hosts.map(statusWithHost))).toEqual([200, 200, 403, 403])
  })

  it('refuses pages of other sites, on routes and on the socket, unless they are allowed', async () => {
    for (const origin of ['https://evil.example', 'http://127.0.0.1:1', 'null']) {
      expect(await post(server.url, numbered('s', 1, 1), { origin })).toMatchObject({
        status: 403,
        body: { code: 'foreign_origin' },
      })
      await expect(openSocket(`${server.url}/ws`, { origin })).rejects.toThrow('403')
    }
    expect((await list({ origin: server.url })).status).toBe(200)
    expect((await list({ origin: ALLOWED })).headers.get('access-control-allow-origin')).toBe(ALLOWED)
    const headers = {
      origin: ALLOWED,
      'Access-Control-Request-Method': 'POST',
      'Access-Control-Request-Headers': 'idempotency-key',
    }
    const preflight = await request(`${server.url}/api/sessions/s/replay`, { method: 'OPTIONS', headers })
    expect(preflight.headers.get('access-control-allow-headers')).toBe('idempotency-key')
    ;(await openSocket(`${server.url}/ws`, { origin: ALLOWED })).socket.close()
  })

  it('refuses to listen beyond loopback', async () => {
    const backends = await startBackends()
    await expect(startInstance(backends, { host: '0.0.0.0', only: ['query'] })).rejects.toThrow(/without any key/)
    await backends.stop()
  })
})

describe('tracewire keys, beside a running embedded server', () => {
  let key

  it('names a bad project or scope', async () => {
    const { code, stderr } = await keysCommand('create', '--project', 'a.b', '--scopes', 'read,admin')
    expect([code, stderr]).toEqual([1, expect.stringMatching(/--project: .*--scopes: each scope is one of/)])
  })

  it('prints a key alone, closes the server to everyone else, and stores only a hash', async () => {
    const open = await watch(`${server.url}/api/stream`)
    const { stdout } = await keysCommand('create', '--project', 'shop', '--scopes', 'ingest,read', '--name', 'CI')
    expect(stdout).toMatch(/^tw_[\w-]+\n$/)
    key = stdout.trim()
    expect([(await list()).status, (await list(bearer(key))).status, await statusWithHost('traces.example')]).toEqual([
      401, 200, 200,
    ])
    await until(() => open.ended, 'a stream from before the first key ends')
    const listed = (await keysCommand('list', '--json')).stdout
    expect(JSON.parse(listed)).toMatchObject([
      { project: 'shop', scopes: ['ingest', 'read'], name: 'CI', revokedAt: null },
    ])
    expect(listed).not.toContain(key.slice(-20))
  })

  it('signs the console in with a cookie that scripts cannot read', async () => {
    expect((await postJson('/api/sign-in', { key: 'wrong' })).status).toBe(401)
    const cookie = (await postJson('/api/sign-in', { key })).headers.get('set-cookie')
    expect(cookie).toMatch(/HttpOnly.*SameSite=Strict/)
    expect((await list({ cookie: cookie.split(';')[0] })).status).toBe(200)
  })

  it('refuses a token that has expired or was changed, and a key in a URL', async () => {
    const { token } = (await postJson('/api/tokens', { userId: 'bob' }, bearer(key))).body
    const [header, claims, signature] = token.split('.')
    const changed = Buffer.from(Buffer.from(claims, 'base64url').toString().replace('bob', 'eve')).toString('base64url')
    const brief = (await postJson('/api/tokens', { userId: 'bob', ttlMs: 1 }, bearer(key))).body.token
    await until(async () => (await list({}, `?token=${brief}`)).body.code === 'expired_token')
    const tried = [token, `${header}.${changed}.${signature}`, key].map((each) => list({}, `?token=${each}`))
    expect((await Promise.all(tried)).map(({ status }) => status)).toEqual([200, 401, 401])
  })

  it('revokes a key with its tokens and open streams, stays closed, and has logged no secret', async () => {
    const { token } = (await postJson('/api/tokens', { sessionId: 's' }, bearer(key))).body
    const viewer = await watch(`${server.url}/api/sessions/s/stream?token=${token}`)
    const socket = await openSocket(`${server.url}/ws`, { headers: bearer(key) })
    expect((await keysCommand('revoke', key.split('_')[1])).code).toBe(0)
    const answers = await Promise.all([list(bearer(key)), list({}, `?token=${token}`), list()])
    expect(answers.map(({ body }) => body.code)).toEqual(['revoked_key', 'invalid_token', 'missing_key'])
    await until(() => viewer.ended && socket.socket.readyState === socket.socket.CLOSED)
    expect(server.output()).toContain('"route":"/api/sessions/:id/stream"')
    for (const secret of [key.slice(-20), token.slice(-20), 'postgres://', 'nats://'])
      expect(server.output()).not.toContain(secret)
  })
})
