import type { Command } from 'commander'
import { z } from 'zod'
import { DEFAULT_PROJECT, projectSchema } from '../../shared/model/events/session-key.js'
import { SCOPES, scopeSchema } from '../../shared/protocol/routes/route.js'
import { pause } from '../../shared/runtime/waiting.js'
import type { Database } from '../../shared/server/store/connect.js'
import { addSettingFlags } from '../settings/add-flags.js'
import { readSettings } from '../settings/read-settings.js'
import { plainJson, plainLine } from './terminal/plain-text.js'

type Keys = typeof import('../../shared/server/access/keys.js')

const createFlags = z.object({
  project: projectSchema,
  scopes: z
    .string()
    .transform((list) => [...new Set(list.split(',').map((scope) => scope.trim()))])
    .pipe(z.array(z.enum(scopeSchema.options, `each scope is one of ${SCOPES.join(', ')}`))),
  name: z.string().max(200).optional(),
})

/** Works on the database of a running server, embedded or not, or starts the embedded one for the moment. */
async function withKeys<Result>(flags: object, work: (db: Database, keys: Keys) => Promise<Result>): Promise<Result> {
  const { withMigratedDatabase } = await import('./with-migrated-database.js')
  const keys = await import('../../shared/server/access/keys.js')
  return withMigratedDatabase(readSettings(flags), (db) => work(db, keys))
}

/** Waits until every instance has read the keys again, so that a change is in force when the command returns. */
async function takeEffect(): Promise<void> {
  await pause((await import('../../shared/server/access/key-ring.js')).KEYS_MAX_AGE_MS)
}

async function create(flags: { json?: boolean }): Promise<void> {
  const parsed = createFlags.safeParse(flags)
  if (!parsed.success)
    throw new Error(parsed.error.issues.map(({ path, message }) => `--${String(path[0])}: ${message}`).join('; '))
  const { id, key } = await withKeys(flags, (db, keys) => keys.createKey(db, parsed.data))
  await takeEffect()
  console.log(flags.json ? plainJson({ id, key, ...parsed.data }) : key)
  console.error(`Key ${id} is for the project ${parsed.data.project}. It is shown only this once.`)
}

async function list(flags: { json?: boolean }): Promise<void> {
  const records = await withKeys(flags, (db, keys) => keys.listKeys(db))
  const shown = records.map(({ id, project, scopes, name, createdAt, revokedAt }) => {
    return { id, project, scopes, name, createdAt, revokedAt }
  })
  if (flags.json) return console.log(plainJson(shown))
  if (shown.length === 0) console.error('There are no keys, so the server listens on loopback only.')
  for (const { id, project, scopes, name, createdAt, revokedAt } of shown) {
    const state = revokedAt ? `revoked ${revokedAt.toISOString()}` : `created ${createdAt.toISOString()}`
    console.log([id, project, scopes.join(','), state, plainLine(name ?? '')].join('  ').trimEnd())
  }
}

async function revoke(idOrKey: string, flags: object): Promise<void> {
  const id = await withKeys(flags, async (db, keys) => {
    const id = keys.idOfKey(idOrKey) ?? idOrKey
    return (await keys.revokeKey(db, id)) ? id : undefined
  })
  if (!id) throw new Error('there is no such key in force. "tracewire keys list" shows their ids.')
  await takeEffect()
  console.error(`Key ${id} and its viewer tokens are revoked.`)
}

/** `tracewire keys`. */
export function registerKeys(program: Command): void {
  const keys = program.command('keys').description('create, list and revoke API keys')
  const command = (name: string, description: string): Command =>
    addSettingFlags(keys.command(name).description(description), ['dataDir', 'databaseUrl'])
  command('create', 'print a new key, once')
    .option('--project <name>', 'the project whose runs it reaches', DEFAULT_PROJECT)
    .requiredOption('--scopes <list>', `any of ${SCOPES.join(',')}`)
    .option('--name <text>', 'who or what holds it; recorded with its decisions')
    .option('--json', 'print it as JSON, with its id')
    .action(create)
  command('list', 'show the keys, without their secrets').option('--json', 'print them as JSON').action(list)
  command('revoke', 'end a key and its viewer tokens').argument('<id>', 'its id, or the key itself').action(revoke)
}
