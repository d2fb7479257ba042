import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import postgres from 'postgres'
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest'
import { migrateDatabase } from '../../infra/server/migrate.js'
import { postMessages, readSourceIds } from '../support/events.js'
import { type Backends, ROOT, startBackends, startInstance, until } from '../support/index.js'
import { PGBOUNCER, startPgBouncer } from '../support/pgbouncer.js'

let backends: Backends
beforeAll(async () => {
  backends = await startBackends()
  await backends.sql`create role app login password 'app'`
})
afterAll(() => backends.stop())

async function createDatabase(name: string) {
  await backends.sql`create database ${backends.sql(name)}`
  const url = new URL(name, backends.databaseUrl).href
  const sql = postgres(url, { max: 1 })
  onTestFinished(() => sql.end({ timeout: 0 }))
  return { url, appUrl: url.replace(/\/\/.*@/, '//app:app@'), sql }
}

/** Starts an instance, and stores, finds, reads and deletes a session. */
async function useInstance(databaseUrl: string, taskId: string) {
  const { url, stop } = await startInstance({ natsUrl: backends.natsUrl, databaseUrl })
  const get = async (path: string) => (await fetch(url + path)).json()
  try {
    await postMessages(url, { taskId, id: 'a', type: 'log', payload: { message: 'a needle in a haystack' } })
    await until(async () => JSON.stringify(await get('/api/sessions?q=needle')).includes(taskId), 'a search result')
    expect(await get('/api/sessions?q=thimble')).toMatchObject({ sessions: [] })
    for (let round = 0; round < 5; round++) expect((await fetch(`${url}/readyz`)).status).toBe(200)
    expect((await fetch(`${url}/api/stats`)).status).toBe(200)
    expect(await readSourceIds(url, taskId)).toEqual(['a'])
    expect((await fetch(`${url}/api/sessions/${taskId}`, { method: 'DELETE' })).status).toBe(204)
  } finally {
    await stop()
  }
}

test.skipIf(!PGBOUNCER)('starts again and again through PgBouncer in transaction mode', async () => {
  const { url, sql } = await createDatabase('pooled')
  const pooler = await startPgBouncer(url)
  onTestFinished(pooler.stop)
  await Promise.all([migrateDatabase(pooler.url), migrateDatabase(pooler.url)])
  await useInstance(pooler.url, 'first')
  await useInstance(pooler.url, 'second')
  expect(await sql`select from pg_locks where locktype = 'advisory'`).toHaveLength(0)
})

test('names an idle connection that holds the migration lock', async () => {
  const { url, sql } = await createDatabase('locked')
  const [{ pid }] = await sql`select pg_backend_pid() as pid, pg_advisory_lock(${0x74726163})`
  await expect(migrateDatabase(url)).rejects.toThrow(`select pg_terminate_backend(${pid})`)
})

test('a role with the documented grants runs on a migrated database', async () => {
  const { url, appUrl, sql } = await createDatabase('restricted')
  await migrateDatabase(url)
  const [, grants] = /```sql\n(grant [^`]+)```/.exec(readFileSync(join(ROOT, 'docs/guides/deployment.md'), 'utf8'))
  await sql.unsafe(grants)
  await useInstance(appUrl, 'restricted')
})

test('a role that cannot migrate is told what to do', async () => {
  const { appUrl } = await createDatabase('empty')
  await expect(migrateDatabase(appUrl)).rejects.toThrow(/permission denied.*role that owns the database/)
})

test('pg_trgm may be outside the search path', async () => {
  const { url, sql } = await createDatabase('hosted')
  await sql.unsafe('create schema "Our Extensions"; create extension pg_trgm schema "Our Extensions"')
  await useInstance(url, 'hosted')
  expect(await sql`select schemaname from pg_indexes where indexname = 'search_text_trigrams'`).toEqual([
    { schemaname: 'public' },
  ])
})
