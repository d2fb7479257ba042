import { createHash, randomBytes, timingSafeEqual } from 'node:crypto'
import { and, asc, eq, isNull, sql } from 'drizzle-orm'
import type { Scope } from '../../protocol/routes/route.js'
import type { Database } from '../store/connect.js'
import { apiKeys } from '../store/schema/keys.js'

export type KeyRecord = typeof apiKeys.$inferSelect

const KEY = /^tw_([0-9a-f]{12})_[A-Za-z0-9_-]{43}$/

const hashOf = (key: string): Buffer => createHash('sha256').update(key).digest()
const secret = (): string => randomBytes(32).toString('base64url')

/** The public id within a key, or undefined if the text is not a key. */
export function idOfKey(key: string): string | undefined {
  return KEY.exec(key)?.[1]
}

export function keyMatches(key: string, record: KeyRecord): boolean {
  return timingSafeEqual(hashOf(key), Buffer.from(record.hash, 'hex'))
}

/** Makes a key and stores its hash. This is the only time that the key itself is known. */
export async function createKey(
  db: Database,
  { project, scopes, name }: { project: string; scopes: Scope[]; name?: string },
): Promise<{ id: string; key: string }> {
  const id = randomBytes(6).toString('hex')
  const key = `tw_${id}_${secret()}`
  await db
    .insert(apiKeys)
    .values({ id, project, scopes, name, hash: hashOf(key).toString('hex'), tokenSecret: secret() })
  return { id, key }
}

/** Every key, revoked ones too, oldest first. */
export function listKeys(db: Database): Promise<KeyRecord[]> {
  return db.select().from(apiKeys).orderBy(asc(apiKeys.createdAt))
}

/** False if there is no such key in force. The row stays, so revoking the last key does not open the server. */
export async function revokeKey(db: Database, id: string): Promise<boolean> {
  const inForce = and(eq(apiKeys.id, id), isNull(apiKeys.revokedAt))
  return (await db.update(apiKeys).set({ revokedAt: sql`now()` }).where(inForce)).count > 0
}
