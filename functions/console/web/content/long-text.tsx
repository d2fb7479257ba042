import { type ReactNode, useState } from 'react'
import { formatCount } from '../format/quantities.js'
import { startOf } from './values.js'

/** Laying out megabytes at once would freeze the page, so long text opens in pieces of this size. */
const PIECE = 100_000

interface LongTextProps {
  text: string
  limit?: number
  /** Draws the part that is shown. Default: as it is. */
  draw?: (shown: string) => ReactNode
}

/** Text that shows its first `limit` characters and opens further on request. */
export function LongText({ text, limit = 4000, draw }: LongTextProps): ReactNode {
  const [opened, setOpened] = useState(0)
  // Hiding only a few words would save less room than the button takes.
  const shown = text.length < (limit + opened) * 1.25 ? text : startOf(text, limit + opened)
  return (
    <>
      {draw ? draw(shown) : shown}
      {shown.length < text.length && (
        <button type="button" className="more" onClick={() => setOpened(opened + PIECE)}>
          … {formatCount(text.length - shown.length)} more characters
        </button>
      )}
    </>
  )
}
