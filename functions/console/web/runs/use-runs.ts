import { useThrottledCallback } from '@mantine/hooks'
import { type InfiniteData, keepPreviousData, useInfiniteQuery } from '@tanstack/react-query'
import { useEffect, useEffectEvent, useRef } from 'react'
import type { Session } from '../../../../shared/model/trace/session.js'
import type { ListedSession, SessionSort } from '../../../../shared/protocol/routes/find.js'
import { type Answer, api } from '../data/api.js'
import { queryClient } from '../data/query-client.js'
import { refresh } from '../data/use-answer.js'
import { useLive } from '../data/use-live.js'
import { withKnownZone } from '../format/time-zone.js'
import type { Params } from '../navigation/paths.js'
import { toSessionFilter } from './filters.js'

const TOPIC = 'runs'
const PAGE_SIZE = 100
const UPDATE_MS = 500
/** A run turns stale, or is deleted, with no announcement. */
const RECHECK_MS = 15_000

type Pages = InfiniteData<Answer<'listSessions'>>

/** The runs loaded so far, and the means to load more. */
export interface Runs {
  data: ListedSession[] | undefined
  error: Error | null
  isReconnecting: boolean
  refetch(): unknown
  loadMore(): void
}

/**
 * The runs that match, kept up to date. At the top of the list new runs come in. Further down, rows only change in
 * place, so that nothing moves under the reader.
 */
export function useRuns(filters: Params, sort: SessionSort | undefined, atTop: boolean): Runs {
  const queryKey = [TOPIC, filters, sort]
  const list = useInfiniteQuery({
    queryKey,
    queryFn: ({ pageParam: cursor, signal }) =>
      withKnownZone(() =>
        api.listSessions({ ...toSessionFilter(filters), sort, limit: PAGE_SIZE, cursor }, { signal }),
      ),
    initialPageParam: undefined as string | undefined,
    getNextPageParam: ({ nextCursor }) => nextCursor,
    placeholderData: keepPreviousData,
    refetchInterval: atTop && RECHECK_MS,
    refetchOnWindowFocus: false,
    gcTime: 60_000,
  })

  const announced = useRef(new Map<string, Session>())
  const isBehind = useRef(false)
  const update = useThrottledCallback(() => {
    const changed = announced.current
    announced.current = new Map()
    isBehind.current = !atTop
    queryClient.setQueryData<Pages>(queryKey, (data) => data && patched(data, changed, atTop))
    if (atTop) void refresh(TOPIC)
  }, UPDATE_MS)
  const catchUp = useEffectEvent(() => isBehind.current && update())
  useEffect(() => {
    if (atTop) catchUp()
  }, [atTop])

  const { isReconnecting } = useLive(async (options) => {
    for await (const { session } of api.subscribeProject(options)) {
      if (session) announced.current.set(session.id, session)
      update()
    }
  }, update)

  const { data, error, refetch, hasNextPage, isFetching, fetchNextPage } = list
  const sessions = data?.pages.flatMap((page) => page.sessions)
  return {
    // A run whose place moved between two pages would be in both.
    data: sessions && [...new Map(sessions.map((session) => [session.id, session])).values()],
    error,
    isReconnecting,
    refetch,
    loadMore: () => void (hasNextPage && !isFetching && !error && fetchNextPage()),
  }
}

/** With `firstOnly`, later pages are dropped, since a refresh would fetch each of them again. */
function patched({ pages, pageParams }: Pages, changed: Map<string, Session>, firstOnly: boolean): Pages {
  const newest = (session: ListedSession): ListedSession => {
    const other = changed.get(session.id)
    return other && other.lastEventId > session.lastEventId ? { ...other, scores: session.scores } : session
  }
  const kept = firstOnly ? 1 : pages.length
  return {
    pages: pages.slice(0, kept).map((page) => ({ ...page, sessions: page.sessions.map(newest) })),
    pageParams: pageParams.slice(0, kept),
  }
}
