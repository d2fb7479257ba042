import type { Hono } from 'hono'
import { deleteCookie, setCookie } from 'hono/cookie'
import { createToken, getCaller, signIn, signOut } from '../../shared/protocol/routes/access.js'
import { TracewireError } from '../../shared/runtime/errors.js'
import { signConsoleToken } from '../../shared/server/access/console-token.js'
import { CONSOLE_COOKIE, identifyKey, tokenSecret } from '../../shared/server/access/identify.js'
import type { KeyRing } from '../../shared/server/access/key-ring.js'
import { signViewerToken } from '../../shared/server/access/viewer-token.js'
import { authorize } from '../../shared/server/http/authorize.js'
import { basePathOf } from '../../shared/server/http/base-path.js'
import type { AppEnv } from '../../shared/server/http/env.js'
import { mount } from '../../shared/server/http/mount.js'

const SIGNED_IN_SECONDS = 7 * 24 * 3600

/** Tokens and sign-in. Every instance serves them, whichever functions it runs. */
export function mountAccess(app: Hono<AppEnv>, keys: KeyRing): void {
  const secretOf = async (keyId: string | undefined): Promise<string> => {
    const secret = tokenSecret(await keys.current(), keyId)
    if (secret !== undefined) return secret
    throw new TracewireError('unauthenticated', 'revoked_key', 'The key is no longer in force.')
  }

  mount(app, createToken, async ({ body: { sessionId, userId, canScore, ttlMs }, principal: { keyId } }) => {
    const secret = await secretOf(keyId)
    const expiresAt = Date.now() + ttlMs
    const token = await signViewerToken({ keyId, sessionId, userId, canScore, expiresAt }, secret)
    return { token, expiresAt: new Date(expiresAt).toISOString() }
  })

  mount(app, getCaller, ({ principal }) => ({ ...principal, scopes: [...principal.scopes] }))

  mount(app, signIn, async ({ c, body: { key } }) => {
    const principal = authorize(identifyKey(await keys.current(), key), { access: 'read' })
    const { keyId = '' } = principal
    const expiresAt = Date.now() + SIGNED_IN_SECONDS * 1000
    const token = await signConsoleToken({ keyId, expiresAt }, await secretOf(keyId))
    // Behind a proxy that terminates TLS, only the page's origin tells that the browser is on https.
    const secure = (c.req.header('origin') ?? c.req.url).startsWith('https:')
    setCookie(c, CONSOLE_COOKIE, token, {
      httpOnly: true,
      sameSite: 'Strict',
      secure,
      path: basePathOf(c) || '/',
      maxAge: SIGNED_IN_SECONDS,
    })
    return { ...principal, scopes: [...principal.scopes] }
  })

  mount(app, signOut, ({ c }) => {
    deleteCookie(c, CONSOLE_COOKIE, { path: basePathOf(c) || '/' })
  })
}
