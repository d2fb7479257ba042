import type { ReactNode } from 'react'
import { CopyIcon } from '../content/copy-icon.js'

/** Why a replay was refused or failed. The indented lines of code that can end such a message are shown as code. */
export function ServerMessage({ message }: { message: string | undefined }): ReactNode {
  if (!message) return null
  const cut = message.indexOf('\n\n  ')
  const code = cut < 0 ? undefined : message.slice(cut + 2).replace(/^ {2}/gm, '')
  return (
    <div className="stack" role="alert">
      <p className="callout" data-tone="bad">
        {cut < 0 ? message : message.slice(0, cut)}
      </p>
      {code && <Snippet code={code} label="Copy the code" />}
    </div>
  )
}

/** Code to copy. */
export function Snippet({ code, label }: { code: string; label: string }): ReactNode {
  return (
    <div className="code-block">
      <pre className="mono snippet">{code}</pre>
      <CopyIcon value={code} label={label} />
    </div>
  )
}
