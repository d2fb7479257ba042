import { VisuallyHidden } from '@mantine/core'
import { useDocumentTitle } from '@mantine/hooks'
import type { ReactNode } from 'react'

/** Names the view in the browser's tab and for a screen reader. */
export function PageTitle({ children }: { children: string }): ReactNode {
  useDocumentTitle(`${children} · Tracewire`)
  return <VisuallyHidden component="h1">{children}</VisuallyHidden>
}
