import { Splitter } from '@mantine/core'
import { useMediaQuery } from '@mantine/hooks'
import type { ReactNode } from 'react'

interface SplitProps {
  /** The first pane's share, in percent. */
  share: number
  stacked?: boolean
  children: [ReactNode, ReactNode]
}

/** Whether the window is as narrow as a phone's. The style sheets use the same width. */
export function useIsNarrow(): boolean {
  return useMediaQuery('(max-width: 760px)', undefined, { getInitialValueInEffect: false })
}

/** Two panes with a divider that can be dragged. On a phone they are always one above the other. */
export function Split({ share, stacked = false, children: [first, second] }: SplitProps): ReactNode {
  const orientation = useIsNarrow() || stacked ? 'vertical' : 'horizontal'
  return (
    <Splitter
      className="split"
      orientation={orientation}
      lineSize={1}
      withHandle={false}
      handleColor="var(--line)"
      getHandleProps={() => ({ 'aria-label': 'Resize panes' })}
    >
      <Splitter.Pane defaultSize={share} min={10}>
        {first}
      </Splitter.Pane>
      <Splitter.Pane defaultSize={100 - share} min={5}>
        {second}
      </Splitter.Pane>
    </Splitter>
  )
}
