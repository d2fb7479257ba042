import type { ReactNode } from 'react'

/** Says that a live view has lost its connection and is getting it back. */
export function Reconnecting({ shown }: { shown: boolean }): ReactNode {
  return (
    <div role="status">
      {shown && (
        <p className="callout banner" data-tone="warn">
          Connection lost. Reconnecting; this view will catch up.
        </p>
      )}
    </div>
  )
}
