import { IconAlertTriangle, IconCheck, IconSparkles } from '@tabler/icons-react'
import { useMutation } from '@tanstack/react-query'
import type { ReactNode } from 'react'
import { summariseRun } from '../../../../shared/client/summary/summarise-run.js'
import { api } from '../data/api.js'
import { IconButton } from '../shell/icon-button.js'

const SHOWN_MS = 2000

/** Copies the summary that the MCP server's `get_run` gives. Without a clipboard, as over plain HTTP, it is absent. */
export function CopySummary({ sessionId }: { sessionId: string }): ReactNode {
  const copy = useMutation({
    // Safari allows a write only during the click, so the clipboard is handed a promise.
    mutationFn() {
      const text = summariseRun(api, { sessionId }).then((summary) => new Blob([summary], { type: 'text/plain' }))
      return navigator.clipboard.write([new ClipboardItem({ 'text/plain': text })])
    },
    onSuccess: (): void => void setTimeout(() => copy.reset(), SHOWN_MS),
  })
  if (!window.isSecureContext) return null
  return (
    <IconButton
      icon={copy.isSuccess ? IconCheck : copy.isError ? IconAlertTriangle : IconSparkles}
      label={
        copy.isError ? `Not copied: ${copy.error.message}` : copy.isSuccess ? 'Copied' : 'Copy for an AI assistant'
      }
      onClick={() => copy.mutate()}
    />
  )
}
