import { desc, eq } from 'drizzle-orm'
import { NOW } from '../../../shared/server/database-clock.js'
import type { Database } from '../../../shared/server/store/connect.js'
import { chatApps as table } from '../../../shared/server/store/schema/chat.js'

export async function upsertChatApp(db: Database, project: string, name: string): Promise<void> {
  await db
    .insert(table)
    .values({ project, name })
    .onConflictDoUpdate({ target: [table.project, table.name], set: { announcedAt: NOW } })
}

/** The apps that announced themselves last. */
export async function selectChatApps(db: Database, project: string, limit: number): Promise<string[]> {
  const rows = await db
    .select()
    .from(table)
    .where(eq(table.project, project))
    .orderBy(desc(table.announcedAt))
    .limit(limit)
  return rows.map(({ name }) => name)
}
