import { type UseQueryResult, useQuery } from '@tanstack/react-query'
import type { Session } from '../../../../shared/model/trace/session.js'
import { api } from '../data/api.js'
import { RunFeed } from '../run/run-feed.js'
import type { RunRows } from './read-dialogue.js'

/** How many of a conversation's newest runs are read. */
export const MOST_RUNS = 50

interface OtherRuns {
  before: RunRows[]
  after: RunRows[]
  isCut: boolean
}

async function loadRun({ id, lastEventId }: Session, signal: AbortSignal): Promise<RunRows> {
  const feed = new RunFeed(id)
  for await (const event of api.subscribe(id, { signal, abridge: true })) {
    feed.add(event)
    if (event.id >= lastEventId) break
  }
  signal.throwIfAborted()
  return { id, rows: feed.pictureAt(feed.events.length).rows }
}

/** The other runs of a run's conversation, oldest first. A replay is no turn of it. */
export function useConversation(run: Session, enabled: boolean): UseQueryResult<OtherRuns> {
  return useQuery({
    queryKey: ['conversation', run.id],
    enabled,
    refetchOnWindowFocus: false,
    async queryFn({ signal }) {
      const { sessions, nextCursor } = await api.listSessions({ conversationId: run.conversationId, limit: MOST_RUNS })
      const others: OtherRuns = { before: [], after: [], isCut: nextCursor !== null }
      for (const other of sessions.toReversed()) {
        const { id, replayOf, startTime } = other
        if (id === run.id || id === run.replayOf || replayOf !== undefined) continue
        others[startTime < run.startTime ? 'before' : 'after'].push(await loadRun(other, signal))
      }
      return others
    },
  })
}
