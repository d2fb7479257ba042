import type { ReactNode } from 'react'
import type { CallCounts, Inherited } from '../../../../shared/model/replay/answer.js'
import type { Replay } from '../../../../shared/protocol/routes/replay.js'
import { oneLine } from '../content/values.js'
import { labelOf } from '../format/names.js'
import { plural } from '../format/quantities.js'

const EDITS = new Map([
  ['fresh', 'model asked again'],
  ['rerunTools', 'tools run again'],
])

/** An entry of a replay's `edited` in plain words. */
export function editLabel(name: string): string {
  return EDITS.get(name) ?? labelOf(name).toLowerCase()
}

const counted = ({ model, tool }: CallCounts['live']): string =>
  `${plural(model, 'model call')} and ${plural(tool, 'tool call')}`

/** What a replay injected and ran, and whether it reached the end. */
export function describeCalls({ calls, status, reachedEnd }: Replay): string {
  if (status === 'queued') return 'Waiting for a worker.'
  const ending = reachedEnd ? ' It reached the end of the run.' : ' It did not reach the end of the run.'
  return `Injected ${counted(calls.injected)}. Ran ${counted(calls.live)} live.${status === 'running' ? '' : ending}`
}

function describeInherited({ nodeId, edited, variables, model }: Inherited): string {
  const details = new Map([
    ['variables', variables?.join(', ')],
    ['model', model],
  ])
  const edits = edited.map((name) => editLabel(name) + (details.get(name) ? ` (${details.get(name)})` : ''))
  return `${edits.join(', ')} at ${nodeId}`
}

/** What a replay did, which earlier edits it builds on, and its warnings. */
export function ReplayAccount({ replay }: { replay: Replay }): ReactNode {
  const { inherited, unrestorable, skipped } = replay
  const listed = (title: string, items: string[] = []): string[] =>
    items.length > 0 ? [`${title}: ${oneLine(items.join('; '), 500)}`] : []
  const warnings = [
    ...listed('In force from earlier replays', inherited.map(describeInherited)),
    ...listed(
      'Not restored as recorded',
      unrestorable?.map(({ path, reason }) => `${path} (${reason})`),
    ),
    ...listed(
      'Left out of the cascade',
      skipped?.map(({ nodeId, reason }) => `${nodeId} (${reason})`),
    ),
    ...replay.warnings,
  ]
  return (
    <>
      <p className="muted">{describeCalls(replay)}</p>
      {warnings.length > 0 && (
        <p className="callout" data-tone="warn">
          {warnings.join('\n')}
        </p>
      )}
    </>
  )
}
