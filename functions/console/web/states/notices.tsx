import { Button, EmptyState, Skeleton } from '@mantine/core'
import { IconAlertTriangle, type TablerIcon } from '@tabler/icons-react'
import type { ReactNode } from 'react'

interface NoticeProps {
  icon: TablerIcon
  title: string
  children?: ReactNode
  action?: ReactNode
}

/** Fills a view that has nothing to show, and says why. */
export function Notice({ icon: Icon, title, children, action }: NoticeProps): ReactNode {
  return (
    <div className="notice">
      <EmptyState size="sm" icon={<Icon stroke={1.4} />} title={title} description={children}>
        {action && <EmptyState.Actions>{action}</EmptyState.Actions>}
      </EmptyState>
    </div>
  )
}

/**
 * Grey rows that hold a view's place. They appear late, so a quick answer shows no flicker. They do not
 * pulse: without a GPU, that takes time from what is awaited.
 */
export function Loading({ label }: { label: string }): ReactNode {
  return (
    <div className="loading" role="status" aria-label={label}>
      {[62, 88, 74, 91, 55, 80].map((width) => (
        <Skeleton animate={false} key={width} height={14} width={`${width}%`} />
      ))}
    </div>
  )
}

/** Fills a view whose request failed, with the server's own words. */
export function Failure({ title, error, retry }: { title: string; error: Error; retry: () => unknown }): ReactNode {
  const action = (
    <Button variant="default" onClick={() => retry()}>
      Try again
    </Button>
  )
  return (
    <div role="alert" className="fill">
      <Notice icon={IconAlertTriangle} title={title} action={action}>
        {error.message}
      </Notice>
    </div>
  )
}

/** Says, beside a form or a button, why an action failed. */
export function InlineError({ error }: { error: Error | null | undefined }): ReactNode {
  if (!error) return null
  return (
    <p className="callout" data-tone="bad" role="alert">
      {error.message}
    </p>
  )
}
