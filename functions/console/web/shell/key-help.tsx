import { Kbd } from '@mantine/core'
import type { ReactNode } from 'react'
import { Dialog } from './dialog.js'

const SHORTCUTS: [keys: string[], action: string][] = [
  [['1', '2', '3', '4', '5', '6'], 'The views, in their order'],
  [['/'], 'Search the runs'],
  [['f'], 'Find in the run'],
  [['j', 'k'], 'Next or previous run or step'],
  [['Enter'], 'Open the run'],
  [['←', '→'], 'Fold or unfold, in the tree'],
  [['e'], 'First error, then the next'],
  [['[', ']'], 'One event back or forward'],
  [['l'], 'Follow live, or go to the end'],
  [['r'], 'Replay from the selected step'],
  [['+', '-'], 'Score the run as good or bad'],
  [['s'], 'Label or comment on the run or step'],
  [['t'], 'Light or dark theme'],
  [['?'], 'This list'],
]

/** The list of keyboard shortcuts. */
export function KeyHelp({ onClose }: { onClose: () => void }): ReactNode {
  return (
    <Dialog onClose={onClose} title="Keyboard shortcuts" size="sm">
      <dl className="stack">
        {SHORTCUTS.map(([keys, action]) => (
          <div key={action} className="line">
            <dt className="grow">{action}</dt>
            <dd className="line">
              {keys.map((key) => (
                <Kbd key={key}>{key}</Kbd>
              ))}
            </dd>
          </div>
        ))}
      </dl>
    </Dialog>
  )
}
