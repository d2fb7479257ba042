import type { Session } from '../../../../shared/model/trace/session.js'

/** A row of the list: a run, or the heading of a conversation's runs. */
export type ListRow =
  { key: string; session: Session } | { key: string; conversationId: string | undefined; count: number }

/** The list's rows. Conversations come in the order of their newest run, and runs without one come last. */
export function listRows(sessions: Session[], byConversation: boolean): ListRow[] {
  const rowOf = (session: Session): ListRow => ({ key: `run ${session.id}`, session })
  if (!byConversation) return sessions.map(rowOf)
  const groups = new Map<string | undefined, Session[]>()
  for (const session of sessions) {
    if (!groups.get(session.conversationId)?.push(session)) groups.set(session.conversationId, [session])
  }
  const ordered = [...groups].sort(([a], [b]) => Number(a === undefined) - Number(b === undefined))
  return ordered.flatMap(([conversationId, members]) => [
    { key: `conversation ${conversationId ?? ''}`, conversationId, count: members.length },
    ...members.map(rowOf),
  ])
}
