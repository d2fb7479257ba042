import { useClipboard } from '@mantine/hooks'
import { IconCheck, IconCopy } from '@tabler/icons-react'
import type { ReactNode } from 'react'
import { IconButton } from '../shell/icon-button.js'
import { asText } from './values.js'

/** Copies a value. Browsers offer the clipboard only over HTTPS and on localhost; elsewhere there is no button. */
export function CopyIcon({ value, label }: { value: unknown; label: string }): ReactNode {
  const { copy, copied } = useClipboard()
  if (!window.isSecureContext) return null
  return (
    <IconButton
      small
      className="copy"
      icon={copied ? IconCheck : IconCopy}
      label={label}
      onClick={() => copy(asText(value))}
    />
  )
}
