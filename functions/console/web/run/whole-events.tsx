import type { ReactNode } from 'react'
import type { MonitorEvent } from '../../../../shared/model/events/event.js'
import { OTLP_SPAN } from '../../../../shared/model/trace/otlp/span-payload.js'
import { useAnswer } from '../data/use-answer.js'
import { Loaded } from '../states/loaded.js'
import type { RunFeed } from './run-feed.js'

interface WholeEventsProps {
  feed: RunFeed
  events: MonitorEvent[]
  children: (events: MonitorEvent[]) => ReactNode
}

/** A step's events as they were sent. The feed has a long OTLP span abridged, so that one is fetched. */
export function WholeEvents({ feed, events, children }: WholeEventsProps): ReactNode {
  const abridged = events.find(({ type, data }) => type === OTLP_SPAN && data.abridged !== undefined)
  const after = abridged && feed.events[feed.events.indexOf(abridged) - 1]?.id
  const query = useAnswer('listEvents', [feed.sessionId, { after, limit: 1 }], { enabled: abridged !== undefined })
  if (!abridged) return children(events)
  return (
    <Loaded query={query} what="the payload">
      {(page) => children(events.map((event) => page.events.find(({ id }) => id === event.id) ?? event))}
    </Loaded>
  )
}
