import { sql } from 'drizzle-orm'
import { SCORER_ENVIRONMENT } from '../../protocol/jobs/score-job.js'
import { type Executor, type ProjectSessions, textArray } from '../store/session-keys.js'
import { metadataName } from '../store/session-labels.js'

/** The ids of the sessions that scorers recorded while they scored these runs. They hold copies of the runs' content. */
export async function selectScorerTraces(db: Executor, { project, sessionIds }: ProjectSessions): Promise<string[]> {
  const names = sessionIds.map((id) => metadataName('scoredSessionId', id))
  const rows = await db.execute<{ id: string }>(sql`
    select session_id as id from session_uses u
    where project = ${project} and kind = 'metadata' and name = any(${textArray(names)})
      and (select summary ->> 'environment' from sessions s where s.project = u.project and s.session_id = u.session_id)
        = ${SCORER_ENVIRONMENT}`)
  return rows.map(({ id }) => id)
}
