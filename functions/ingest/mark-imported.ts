import { sql } from 'drizzle-orm'
import { type Executor, wanted } from '../../shared/server/store/session-keys.js'

/** Notes the sessions that an import is about to create. One that has stored events stays what it is. */
export async function markImported(db: Executor, project: string, sessionIds: Iterable<string>): Promise<void> {
  const keys = [...sessionIds].map((sessionId) => ({ project, sessionId }))
  await db.execute(sql`
    insert into imported_sessions (project, session_id)
    select project, session_id from ${wanted(keys)}
    where not exists (
      select from session_logs where project = wanted.project and session_id = wanted.session_id and event_count > 0)
    order by session_id
    on conflict do nothing`)
}
