import { ActionIcon } from '@mantine/core'
import type { TablerIcon } from '@tabler/icons-react'
import type { ReactNode } from 'react'

interface IconButtonProps {
  icon: TablerIcon
  label: string
  onClick: () => void
  className?: string
  small?: boolean
}

/** A quiet button that shows an icon and is named by its label. */
export function IconButton({ icon: Icon, label, small = false, ...rest }: IconButtonProps): ReactNode {
  return (
    <ActionIcon variant="subtle" color="gray" size={small ? 'sm' : 'md'} aria-label={label} title={label} {...rest}>
      <Icon size={small ? 14 : 16} className="muted" />
    </ActionIcon>
  )
}
