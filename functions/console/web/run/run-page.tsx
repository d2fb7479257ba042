import { useDebouncedValue } from '@mantine/hooks'
import type { ReactNode } from 'react'
import { statusOf } from '../data/api.js'
import { runTopic, useAnswer } from '../data/use-answer.js'
import { PageTitle } from '../shell/page-title.js'
import { NotFound } from '../states/not-found.js'
import { Failure, Loading } from '../states/notices.js'
import { Reconnecting } from '../states/reconnecting.js'
import { RunView } from './run-view.js'
import { useFeed } from './use-feed.js'

/** An unfinished run turns stale with no event to say so. */
const STALE_CHECK_MS = 30_000
/** The server may take seconds to sum up a long run. After this, its first steps are shown without the summary. */
const SUMMARY_WAIT_MS = 300

/** One run, followed live. It need not exist yet. `embedded` leaves the page's title to another view. */
export function RunPage({ id, embedded = false }: { id: string; embedded?: boolean }): ReactNode {
  const { feed, count, isReconnecting, error: feedError } = useFeed(id)
  const summary = useAnswer('getSession', [id], {
    topic: runTopic(id),
    refetchInterval: ({ state }) => !state.data?.endTime && STALE_CHECK_MS,
  })
  const [hasWaited] = useDebouncedValue(count > 0, SUMMARY_WAIT_MS)
  const error = feedError ?? summary.error
  // A 404 from before the first event says nothing once events have come, unless the run was there and is gone.
  const isMissing = statusOf(error) === 404 && (count === 0 || summary.data !== undefined || feedError !== undefined)

  let content = <Loading label="Loading the run" />
  if (isMissing) {
    content = (
      <NotFound title="Run not found">
        There is no run <code>{id}</code>. If it starts, it appears here.
      </NotFound>
    )
  } else if (feedError) {
    content = <Failure title="Could not follow the run" error={feedError} retry={() => location.reload()} />
  } else if (count > 0 && (summary.data || (hasWaited && summary.isPending))) {
    content = <RunView feed={feed} count={count} summary={summary.data} />
  } else if (error && statusOf(error) !== 404) {
    content = <Failure title="Could not load the run" error={error} retry={summary.refetch} />
  }
  return (
    <div className="fill run">
      {!embedded && <PageTitle>{summary.data?.input ?? id}</PageTitle>}
      <Reconnecting shown={isReconnecting} />
      {content}
    </div>
  )
}
