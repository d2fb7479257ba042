import { useDeferredValue, useMemo } from 'react'
import type { TreeRow } from '../../../../shared/model/trace/flatten.js'
import type { Session } from '../../../../shared/model/trace/session.js'
import { spendByRow } from '../../../../shared/model/trace/spend.js'
import type { Spend } from '../../../../shared/model/trace/trace-schema.js'
import { runTopic, useAnswer } from '../data/use-answer.js'
import { setParams, useParams } from '../navigation/use-params.js'
import { lastChangedStep, newestStep } from './choose-step.js'
import type { Picture, RunFeed } from './run-feed.js'
import { useOutline } from './use-outline.js'

/** All that the panes of a run share. The selection and the slider's position live in the address. */
export interface RunState {
  feed: RunFeed
  /** The run as the server last summed it up. Only the server has prices. */
  summary: Session
  /** False until the server has answered. `summary` then stands for the events that have arrived. */
  isSummedUp: boolean
  /** The run now. */
  latest: Picture
  /** The run as it is shown: now, or after `at` events. */
  picture: Picture
  /** The steps to list: the picture's, or the outline's while a long run is arriving. */
  rows: TreeRow[]
  at?: number
  /** Still at work, and read up to the present. */
  isLive: boolean
  selected: TreeRow
  /** No step has been chosen, so the selection follows the run. */
  isFollowing: boolean
  select(spanId: string | undefined): void
  move(offset: number): void
  scrub(at: number | undefined): void
  follow(): void
  spendOf(row: TreeRow): Spend
}

/** The state of a run's view once `count` of its events have arrived. */
export function useRun(feed: RunFeed, count: number, summary: Session | undefined): RunState {
  const params = useParams()
  const asked = useDeferredValue(Number(params.at))
  const at = Number.isInteger(asked) && asked > 0 && asked < count ? asked : undefined
  const latest = useMemo(() => feed.pictureAt(count), [feed, count])
  const past = useMemo(() => (at === undefined ? undefined : feed.pictureAt(at)), [feed, at])
  const picture = past ?? latest
  const outline = useOutline(latest, summary)
  const rows = past?.rows ?? outline ?? latest.rows
  const isLive = !latest.fold.isFinal && summary !== undefined && !summary.stale && summary.endTime === undefined

  const chosen = useMemo(() => rows.find(({ span }) => span.id === params.step), [rows, params.step])
  const followed = useMemo(
    () => (past ? lastChangedStep(rows) : isLive ? newestStep(rows) : undefined),
    [rows, past, isLive],
  )
  const selected = chosen ?? followed ?? (rows[0] as TreeRow)
  const select = (step: string | undefined): void => setParams({ step })

  return {
    feed,
    summary: summary ?? latest.session,
    isSummedUp: summary !== undefined,
    latest,
    picture,
    rows,
    at,
    isLive,
    selected,
    isFollowing: !chosen && !past,
    select,
    move: (offset) => select((rows[rows.indexOf(selected) + offset] ?? selected).span.id),
    scrub: (position) => setParams({ at: position?.toString() }),
    follow: () => setParams({ at: undefined, step: undefined }),
    spendOf: useSpend(feed.sessionId, rows, past !== undefined),
  }
}

/** Tokens come from the fold in the browser, and cost from the server. */
function useSpend(id: string, rows: TreeRow[], isPast: boolean): RunState['spendOf'] {
  const costs = useAnswer('getCosts', [id], { topic: runTopic(id) }).data
  const priced = useMemo(() => new Map(costs?.spans.map((spend) => [spend.span_id, spend])), [costs])
  const counted = useMemo(() => spendByRow(rows), [rows])
  return (row) => {
    // The server prices the run as it is now, which says nothing of a step that had not ended at an earlier point.
    const price = isPast && row.span.status === 'running' ? undefined : priced.get(row.span.id)
    const usage = row.span.content ? counted.get(row)?.usage : price?.usage
    return { usage, cost: price?.cost, unpriced_calls: price?.unpriced_calls }
  }
}
