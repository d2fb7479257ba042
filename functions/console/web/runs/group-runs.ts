import type { ListedSession } from '../../../../shared/protocol/routes/find.js'

/** A row of the list: a run, or the heading of a conversation's runs. */
export type ListRow =
  { key: string; session: ListedSession } | { key: string; conversationId: string | undefined; count: number }

/** The list's rows. Conversations come in the order of their newest run, and runs without one come last. */
export function listRows(sessions: ListedSession[], byConversation: boolean): ListRow[] {
  const rowOf = (session: ListedSession): ListRow => ({ key: `run ${session.id}`, session })
  if (!byConversation) return sessions.map(rowOf)
  const groups = new Map<string | undefined, ListedSession[]>()
  for (const session of sessions) {
    if (!groups.get(session.conversationId)?.push(session)) groups.set(session.conversationId, [session])
  }
  const ordered = [...groups].sort(([a], [b]) => Number(a === undefined) - Number(b === undefined))
  return ordered.flatMap(([conversationId, members]) => [
    { key: `conversation ${conversationId ?? ''}`, conversationId, count: members.length },
    ...members.map(rowOf),
  ])
}
