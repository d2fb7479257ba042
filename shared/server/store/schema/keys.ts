import { index, jsonb, pgTable, text, timestamp } from 'drizzle-orm/pg-core'
import type { Scope } from '../../../protocol/routes/route.js'
import { identifier, MILLISECONDS } from '../columns.js'

/** API keys. Only a hash is kept, so a key cannot be shown again. */
export const apiKeys = pgTable(
  'api_keys',
  {
    id: identifier('id').primaryKey(),
    project: identifier('project').notNull(),
    name: text('name'),
    /** SHA-256 of the key. A key is 256 random bits, so a slow hash would add nothing. */
    hash: identifier('hash').notNull(),
    /** Signs the viewer tokens made with this key, which therefore end when it is revoked. */
    tokenSecret: text('token_secret').notNull(),
    scopes: jsonb('scopes').$type<Scope[]>().notNull(),
    createdAt: timestamp('created_at', MILLISECONDS).notNull().defaultNow(),
    revokedAt: timestamp('revoked_at', MILLISECONDS),
  },
  (table) => [index('api_keys_by_project').on(table.project)],
)
