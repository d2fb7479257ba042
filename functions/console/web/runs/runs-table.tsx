import { useVirtualizer } from '@tanstack/react-virtual'
import { type ReactNode, useEffect, useRef } from 'react'
import { Link } from 'wouter'
import { scoresText } from '../../../../shared/model/score-text.js'
import type { ListedSession } from '../../../../shared/protocol/routes/find.js'
import { formatDuration, formatShortCount, plural } from '../format/quantities.js'
import { formatTime } from '../format/times.js'
import { href, runHref } from '../navigation/paths.js'
import { runKey, useKeys } from '../navigation/use-keys.js'
import { Tag } from '../states/status.js'
import type { ListRow } from './group-runs.js'
import { RunStatus, TotalCost } from './run-figures.js'

const ROW_HEIGHT = 32

interface RunsTableProps {
  rows: ListRow[]
  /** Called when the last row comes into sight. */
  onEnd: () => void
  onAtTop: (atTop: boolean) => void
}

/** The runs. Only the rows in sight are in the document. */
export function RunsTable({ rows, onEnd, onAtTop }: RunsTableProps): ReactNode {
  const scroller = useRef<HTMLDivElement>(null)
  const list = useVirtualizer({
    count: rows.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => ROW_HEIGHT,
    overscan: 10,
    initialOffset: () => Number(history.state?.runsOffset) || 0,
  })
  const shown = list.getVirtualItems()
  const hasScores = rows.some((row) => 'session' in row && row.session.scores)
  const isAtEnd = shown.at(-1)?.index === rows.length - 1
  useEffect(() => {
    if (isAtEnd) onEnd()
  }, [isAtEnd, onEnd])

  const isAtTop = (list.scrollOffset ?? 0) < ROW_HEIGHT
  useEffect(() => onAtTop(isAtTop), [isAtTop, onAtTop])
  // Back returns to where the reader was.
  const rememberPlace = (): void => history.replaceState({ runsOffset: list.scrollOffset }, '')

  const focusBy = (offset: number) => (): void => {
    const links = [...(scroller.current?.querySelectorAll<HTMLElement>('.run-link') ?? [])]
    const current = links.indexOf(document.activeElement as HTMLElement)
    links[current < 0 ? 0 : current + offset]?.focus()
  }
  useKeys({ j: focusBy(1), k: focusBy(-1) })
  const arrows = { ArrowDown: focusBy(1), ArrowUp: focusBy(-1) }

  return (
    <div ref={scroller} className="scroll runs-scroll" onClickCapture={rememberPlace}>
      <table
        className="table runs"
        aria-label="Runs"
        aria-rowcount={rows.length + 1}
        onKeyDown={(event) => runKey(arrows, event.nativeEvent)}
      >
        <thead>
          <tr>
            <th className="column-status">Status</th>
            <th>Input</th>
            <th className="column-name wide-only">Agent</th>
            <th className="column-name wide-only">User</th>
            {hasScores && <th className="column-scores wide-only">Scores</th>}
            <th className="column-time number wide-only">Started</th>
            <th className="column-figure number wide-only">Duration</th>
            <th className="column-figure number wide-only">Tokens</th>
            <th className="column-cost number">Cost</th>
          </tr>
        </thead>
        <tbody>
          <tr style={{ height: shown[0]?.start ?? 0 }} />
          {shown.map(({ index }) => {
            const row = rows[index] as ListRow
            return (
              <tr
                key={row.key}
                aria-rowindex={index + 2}
                style={{ height: ROW_HEIGHT }}
                className={'session' in row ? 'run-row' : 'group-row'}
              >
                {'session' in row ? (
                  <RunCells session={row.session} hasScores={hasScores} />
                ) : (
                  <GroupCells id={row.conversationId} count={row.count} hasScores={hasScores} />
                )}
              </tr>
            )
          })}
          <tr style={{ height: list.getTotalSize() - (shown.at(-1)?.end ?? 0) }} />
        </tbody>
      </table>
    </div>
  )
}

function RunCells({ session, hasScores }: { session: ListedSession; hasScores: boolean }): ReactNode {
  const { id, input, resources } = session
  return (
    <>
      <td>
        <RunStatus session={session} />
      </td>
      <td>
        <div className="line">
          <Link href={runHref(id)} className={`run-link clip ${input ? '' : 'mono'}`} title={input}>
            {input ?? id}
          </Link>
          {session.replayOf && <Tag tone="busy">replay</Tag>}
          {resources.errors > 0 && <Tag tone="bad">{plural(resources.errors, 'error')}</Tag>}
        </div>
      </td>
      <td className="wide-only">{session.agentName ?? session.agentId ?? session.app}</td>
      <td className="wide-only">{session.userId}</td>
      {hasScores && (
        <td className="wide-only" title={scoresText(session.scores)}>
          {scoresText(session.scores)}
        </td>
      )}
      <td className="number muted wide-only">{formatTime(session.startTime)}</td>
      <td className="number wide-only">{formatDuration(resources.durationMs)}</td>
      <td className="number wide-only">{resources.totalTokens > 0 && formatShortCount(resources.totalTokens)}</td>
      <td className="number">
        <TotalCost {...resources} />
      </td>
    </>
  )
}

function GroupCells({
  id,
  count,
  hasScores,
}: {
  id: string | undefined
  count: number
  hasScores: boolean
}): ReactNode {
  return (
    <>
      <td colSpan={2}>
        {id === undefined ? (
          <span className="muted">No conversation</span>
        ) : (
          <Link href={href('/', { conversationId: id })}>{id}</Link>
        )}
      </td>
      <td colSpan={hasScores ? 6 : 5} className="wide-only" />
      <td className="number muted">{plural(count, 'run')}</td>
    </>
  )
}
