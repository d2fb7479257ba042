import { afterAll, afterEach, beforeAll, expect, it, vi } from 'vitest'
import { createKey, revokeKey } from '../../../../shared/server/access/keys.js'
import { request, watch } from '../../../e2e/pipeline/talk.js'
import { startInstance, startStack, until } from '../../../support/index.js'

const DAY_MS = 24 * 3_600_000
let stack
beforeAll(async () => {
  stack = await startStack({ only: ['gateway'], heartbeatMs: 50 })
})
afterEach(() => vi.useRealTimers())
afterAll(() => stack.stop())

const me = (headers, query = '', url = stack.url) => request(`${url}/api/me${query}`, { headers })
const postJson = (path, body, headers = {}) =>
  request(stack.url + path, { method: 'POST', headers, body: JSON.stringify(body) })

async function signIn() {
  const { id, key } = await createKey(stack.deps.db, { project: 'shop', scopes: ['read', 'control'], name: 'Ann' })
  const header = await until(async () => (await postJson('/api/sign-in', { key })).headers.get('set-cookie'))
  const [cookie] = header.split(';')
  const [name, token] = cookie.split('=')
  return { id, key, cookie, name, token }
}

it('stands for its key on any instance, without holding it', async () => {
  const { id, key, cookie } = await signIn()
  const other = await startInstance(stack, { only: ['gateway'] })
  const { body } = await me({ cookie }, '', other.url)
  await other.stop()
  expect(body).toEqual({ project: 'shop', scopes: ['read', 'control'], keyId: id, keyName: 'Ann' })
  expect(cookie).not.toContain(key.slice(-20))
})

it('is no key and no viewer token, and cannot renew itself', async () => {
  const { token } = await signIn()
  const answers = [
    await me({ Authorization: `Bearer ${token}` }),
    await me({}, `?token=${token}`),
    await postJson('/api/sign-in', { key: token }),
  ]
  expect(answers.map(({ status }) => status)).toEqual([401, 401, 401])
})

it('cannot be a key, a viewer token or a changed token', async () => {
  const { key, cookie, name, token } = await signIn()
  const viewer = (await postJson('/api/tokens', { userId: 'bob' }, { cookie })).body.token
  const [head, , signature] = token.split('.')
  const claims = JSON.stringify({ keyId: key.split('_')[1], expiresAt: Date.now() + 1000 * DAY_MS })
  for (const value of [key, viewer, `${head}.${Buffer.from(claims).toString('base64url')}.${signature}`, '%']) {
    expect((await me({ cookie: `${name}=${value}` })).status, value).toBe(401)
  }
})

it('expires after a week, whatever the browser does', async () => {
  const { cookie } = await signIn()
  const now = Date.now()
  vi.useFakeTimers({ toFake: ['Date'], now: now + 6 * DAY_MS })
  expect((await me({ cookie })).status).toBe(200)
  vi.setSystemTime(now + 7 * DAY_MS + 1)
  expect(await me({ cookie })).toMatchObject({ status: 401, body: { code: 'signed_out' } })
})

it('ends with its key, and so does its open stream', async () => {
  const { id, cookie } = await signIn()
  const viewer = await watch(`${stack.url}/api/stream`, { cookie })
  expect(viewer.response.status).toBe(200)
  await revokeKey(stack.deps.db, id)
  await until(() => viewer.ended)
  expect((await me({ cookie })).status).toBe(401)
})
