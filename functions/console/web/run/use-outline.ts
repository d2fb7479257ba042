import { useQuery } from '@tanstack/react-query'
import { useMemo, useState } from 'react'
import { readOutline } from '../../../../shared/client/read-outline.js'
import type { TreeRow } from '../../../../shared/model/trace/flatten.js'
import type { Session } from '../../../../shared/model/trace/session.js'
import type { Span } from '../../../../shared/model/trace/span.js'
import type { OutlineStep } from '../../../../shared/protocol/routes/steps.js'
import { api } from '../data/api.js'
import type { Picture } from './run-feed.js'

/** The events of a shorter run arrive about as fast as its outline would. */
const FEWEST_CALLS = 100

/** A span that has no content, unlike those of the console's own fold. */
function toSpan({ spanId, type, name, status, durationMs, replayed, ...step }: OutlineStep, index: number): Span {
  const startTime = Date.parse(step.startTime)
  const endTime = durationMs === undefined ? undefined : startTime + durationMs
  const denied = status === 'denied'
  const ending = { status: denied ? 'completed' : status, denied, replayed, endTime }
  return { id: spanId, type, name, index, changedAt: 0, startTime, ...ending }
}

function toRows(steps: OutlineStep[], { fold }: Picture): TreeRow[] {
  const rows = new Map<string | null, TreeRow>()
  for (const step of steps) {
    const parent = rows.get(step.parentId)
    const known = parent && fold.state.spans.index.byId.get(step.spanId)
    const span = known && known.status !== 'running' ? known : toSpan(step, rows.size)
    const unauthorized = fold.state.profile.forbids(span)
    rows.set(step.spanId, { span, parent, depth: parent ? parent.depth + 1 : 0, childCount: 0, unauthorized })
    if (parent) parent.childCount++
  }
  return [...rows.values()]
}

/** Every step of a long run, from the server, until the events that it had when it was opened have arrived. */
export function useOutline(latest: Picture, summary: Session | undefined): TreeRow[] | undefined {
  const [opened, setOpened] = useState(summary)
  if (summary && !opened) setOpened(summary)
  const { sessionId } = latest.fold
  const isNeeded =
    opened !== undefined &&
    opened.resources.llmCalls + opened.resources.toolCalls >= FEWEST_CALLS &&
    latest.session.eventCount < opened.eventCount
  const { data } = useQuery({
    queryKey: ['outline', sessionId],
    queryFn: ({ signal }) => readOutline(api, sessionId, signal),
    enabled: isNeeded,
    gcTime: 0,
  })
  return useMemo(() => (isNeeded && data ? toRows(data, latest) : undefined), [isNeeded, data, latest])
}
