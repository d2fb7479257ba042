import { Button } from '@mantine/core'
import { IconMapOff } from '@tabler/icons-react'
import type { ReactNode } from 'react'
import { Link } from 'wouter'
import { href } from '../navigation/paths.js'
import { Notice } from './notices.js'

/** Fills a view whose address leads nowhere, and offers the way back. */
export function NotFound({ title, children }: { title: string; children: ReactNode }): ReactNode {
  const action = (
    <Button component={Link} href={href('/')} variant="default">
      Go to the runs
    </Button>
  )
  return (
    <Notice icon={IconMapOff} title={title} action={action}>
      {children}
    </Notice>
  )
}
