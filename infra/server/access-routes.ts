import type { Hono } from 'hono'
import { deleteCookie, setCookie } from 'hono/cookie'
import { identifyKey, KEY_COOKIE, tokenSecret } from '../../shared/access/identify.js'
import type { KeyRing } from '../../shared/access/key-ring.js'
import { signViewerToken } from '../../shared/access/viewer-token.js'
import { createToken, getCaller, signIn, signOut } from '../../shared/api/access.js'
import { authorize } from '../../shared/http/authorize.js'
import type { AppEnv } from '../../shared/http/env.js'
import { mount } from '../../shared/http/mount.js'
import { TracewireError } from '../../shared/runtime/errors.js'

const SIGNED_IN_SECONDS = 7 * 24 * 3600

/** Tokens and sign-in. Every instance serves them, whichever functions it runs. */
export function mountAccess(app: Hono<AppEnv>, keys: KeyRing): void {
  mount(app, createToken, async ({ body: { sessionId, userId, ttlMs }, principal: { keyId } }) => {
    const secret = tokenSecret(await keys.current(), keyId)
    if (secret === undefined)
      throw new TracewireError('unauthenticated', 'revoked_key', 'The key is no longer in force.')
    const expiresAt = Date.now() + ttlMs
    const token = await signViewerToken({ keyId, sessionId, userId, expiresAt }, secret)
    return { token, expiresAt: new Date(expiresAt).toISOString() }
  })

  mount(app, getCaller, ({ principal }) => ({ ...principal, scopes: [...principal.scopes] }))

  mount(app, signIn, async ({ c, body: { key } }) => {
    const principal = authorize(identifyKey(await keys.current(), key), { access: 'read' })
    // Behind a proxy that ends TLS, only the page's origin tells that the browser is on https.
    const secure = (c.req.header('origin') ?? c.req.url).startsWith('https:')
    setCookie(c, KEY_COOKIE, key, { httpOnly: true, sameSite: 'Strict', secure, path: '/', maxAge: SIGNED_IN_SECONDS })
    return { ...principal, scopes: [...principal.scopes] }
  })

  mount(app, signOut, ({ c }) => {
    deleteCookie(c, KEY_COOKIE, { path: '/' })
  })
}
