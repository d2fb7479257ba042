import { sql } from 'drizzle-orm'
import type { WebhookEventType } from '../../protocol/routes/webhooks.js'
import type { Executor } from '../store/session-keys.js'

export interface WebhookEvent {
  project: string
  sessionId?: string
  type: WebhookEventType
  /** Tells this event from every other of its type and project. The same key again adds nothing. */
  key: string
  /** A `message` is the sentence that Slack shows. The session's id and a link are added on delivery. */
  data: { message: string } & Record<string, unknown>
}

/**
 * Adds events to the outbox of each webhook that wants them, unless they are about an import or a replay.
 * Call it in the transaction that makes the change, so that both happen or neither.
 */
export async function queueWebhooks(tx: Executor, events: readonly WebhookEvent[]): Promise<void> {
  if (events.length === 0) return
  const sent = events.map((event, place) => ({ ...event, place }))
  const ofSession = sql`project = event.project and session_id = event."sessionId"`
  // The lock skips a webhook that is being deleted, where the foreign key would fail the caller's transaction.
  await tx.execute(sql`
    insert into webhook_deliveries (id, webhook_id, project, session_id, type, data)
    select 'msg_' || left(encode(sha256(convert_to(hook.id || event.type || event.key, 'UTF8')), 'hex'), 32),
      hook.id, event.project, event."sessionId", event.type, event.data
    from jsonb_to_recordset(${JSON.stringify(sent)}::jsonb)
      as event(project text, "sessionId" text, type text, key text, data jsonb, place int)
    join webhooks as hook on hook.project = event.project and hook.events ? event.type
    where not exists (select from imported_sessions where ${ofSession})
      and not exists (select from replays where ${ofSession})
    order by event.place
    for key share of hook
    on conflict do nothing`)
}
