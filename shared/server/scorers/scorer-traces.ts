import { sql } from 'drizzle-orm'
import type { SessionKey } from '../../model/events/session-key.js'
import { SCORER_ENVIRONMENT } from '../../protocol/jobs/score-job.js'
import type { Executor } from '../store/session-keys.js'
import { metadataName } from '../store/session-labels.js'

/** The sessions that scorers recorded while they scored a run. They hold copies of its content. */
export async function selectScorerTraces(db: Executor, { project, sessionId }: SessionKey): Promise<SessionKey[]> {
  const rows = await db.execute<{ id: string }>(sql`
    select session_id as id from session_uses u
    where project = ${project} and kind = 'metadata' and name = ${metadataName('scoredSessionId', sessionId)}
      and (select summary ->> 'environment' from sessions s where s.project = u.project and s.session_id = u.session_id)
        = ${SCORER_ENVIRONMENT}`)
  return rows.map(({ id }) => ({ project, sessionId: id }))
}
