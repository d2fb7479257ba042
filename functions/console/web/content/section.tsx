import type { ReactNode } from 'react'
import { CopyIcon } from './copy-icon.js'
import { ValueView } from './value-view.js'

interface SectionProps {
  title: string
  /** What the copy button copies, and what is shown when there are no children. */
  value?: unknown
  /** A button beside the title. */
  action?: ReactNode
  children?: ReactNode
}

/** A titled block of a panel. With neither value nor children it is left out. */
export function Section({ title, value, action, children }: SectionProps): ReactNode {
  if (value === undefined && !children) return null
  return (
    <div className="section" data-section={title}>
      <div className="section-head">
        <h3 className="eyebrow">{title}</h3>
        {value !== undefined && <CopyIcon value={value} label={`Copy ${title.toLowerCase()}`} />}
        {action}
      </div>
      {children || <ValueView value={value} />}
    </div>
  )
}
