import type { Context } from 'hono'
import { getCookie } from 'hono/cookie'
import { DEFAULT_PROJECT } from '../../model/events/session-key.js'
import { postLangfuseBatch, postLangfuseScore } from '../../protocol/routes/langfuse.js'
import { postLangfuseTraces } from '../../protocol/routes/otlp.js'
import { SCOPES } from '../../protocol/routes/route.js'
import { TracewireError } from '../../runtime/errors.js'
import type { Principal } from '../http/env.js'
import { readConsoleToken } from './console-token.js'
import { idOfKey, type KeyRecord, keyMatches } from './keys.js'
import { readViewerToken } from './viewer-token.js'

type Keys = ReadonlyMap<string, KeyRecord>

/** Holds the token of a signed-in console. Under this name it replaces the cookie of 0.1.0, which is the key itself. */
export const CONSOLE_COOKIE = 'tracewire_key'

/** Without keys anyone on this machine may read everything, so a token needs no real secret: it only narrows. */
const OPEN_SECRET = 'tracewire has no keys'
const LANGFUSE_ROUTES = [postLangfuseTraces, postLangfuseScore, postLangfuseBatch]
const EVERYONE: Principal = { project: DEFAULT_PROJECT, scopes: SCOPES }

const refused = (code: string, message: string): TracewireError => new TracewireError('unauthenticated', code, message)

/** The secret that signs a key's viewer tokens, while the key is in force. */
export function tokenSecret(keys: Keys, keyId: string | undefined): string | undefined {
  if (keyId === undefined) return keys.size === 0 ? OPEN_SECRET : undefined
  const record = keys.get(keyId)
  return record && !record.revokedAt ? record.tokenSecret : undefined
}

function principalOf({ project, scopes, id, name }: KeyRecord): Principal {
  return { project, scopes, keyId: id, keyName: name ?? undefined }
}

export function identifyKey(keys: Keys, key: string): Principal {
  const record = keys.get(idOfKey(key) ?? '')
  if (!record || !keyMatches(key, record)) throw refused('invalid_key', 'The key is not one of this server.')
  if (record.revokedAt) throw refused('revoked_key', 'The key has been revoked. Create another with "tracewire keys".')
  return principalOf(record)
}

async function identifyCookie(keys: Keys, cookie: string): Promise<Principal> {
  const claims = await readConsoleToken(cookie, (keyId) => tokenSecret(keys, keyId))
  const record = claims && claims.expiresAt > Date.now() ? keys.get(claims.keyId) : undefined
  if (!record) throw refused('signed_out', 'The sign-in has expired, or its key has been revoked. Sign in again.')
  return principalOf(record)
}

async function identifyToken(keys: Keys, token: string): Promise<Principal> {
  const claims = await readViewerToken(token, (keyId) => tokenSecret(keys, keyId))
  if (!claims) throw refused('invalid_token', 'The viewer token is not valid. A key goes in the Authorization header.')
  const { keyId, sessionId, userId, canScore, expiresAt } = claims
  if (expiresAt <= Date.now()) throw refused('expired_token', 'The viewer token has expired. Ask for a new one.')
  const project = keys.get(keyId ?? '')?.project ?? DEFAULT_PROJECT
  return { project, scopes: ['read'], keyId, viewer: { sessionId, userId, canScore } }
}

/** Langfuse's SDKs send the key as a password. On any other route such a header is a proxy's, and is ignored. */
function passwordOf(c: Context): string | undefined {
  const encoded = /^Basic +(\S+)$/i.exec(c.req.header('authorization') ?? '')?.[1]
  if (encoded === undefined || !LANGFUSE_ROUTES.some(({ path }) => c.req.routePath.endsWith(path))) return undefined
  const credentials = Buffer.from(encoded, 'base64').toString()
  return credentials.slice(credentials.lastIndexOf(':') + 1)
}

/** Who sent a request: by its viewer token, its key, or the console's cookie, in that order. */
export async function identify(keys: Keys, c: Context): Promise<Principal> {
  const bearer = /^Bearer +(\S+)$/i.exec(c.req.header('authorization') ?? '')?.[1]
  const token = c.req.query('token') || (bearer?.startsWith('eyJ') ? bearer : undefined)
  if (token) return identifyToken(keys, token)
  if (keys.size === 0) return EVERYONE
  const key = bearer ?? passwordOf(c)
  if (key !== undefined) return identifyKey(keys, key)
  const cookie = getCookie(c, CONSOLE_COOKIE)
  if (cookie !== undefined) return identifyCookie(keys, cookie)
  throw refused('missing_key', 'This server needs a key. Send "Authorization: Bearer <key>".')
}
