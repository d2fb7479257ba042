import { sql } from 'drizzle-orm'
import { defined } from '../../../shared/model/trace/fields.js'
import type { ListedSession } from '../../../shared/protocol/routes/find.js'
import type { Executor } from '../../../shared/server/store/session-keys.js'

const MAX_NAMES = 20

type Row = { place: number; name: string; count: number; value: number | null; label: string | null }

/** Gives each session of a page its scores, summed up by name. */
export async function addScores(db: Executor, project: string, sessions: ListedSession[]): Promise<void> {
  if (sessions.length === 0) return
  const ids = JSON.stringify(sessions.map(({ id }) => id))
  const rows = await db.execute<Row>(sql`
    select place::int, summed.* from jsonb_array_elements_text(${ids}::jsonb) with ordinality as page(id, place), lateral (
      select name, count(*)::int, avg(value) as value,
        (array_agg(label order by created_at desc) filter (where label is not null))[1] as label
      from scores where project = ${project} and session_id = page.id group by name order by name limit ${MAX_NAMES}
    ) as summed order by place, name`)
  for (const { place, name, count, value, label } of rows) {
    const session = sessions[place - 1] as ListedSession
    session.scores ??= []
    session.scores.push(defined({ name, count, value: value ?? undefined, label: label ?? undefined }))
  }
}
