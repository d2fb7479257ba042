import { type ReactNode, useState } from 'react'
import { plural } from '../format/quantities.js'
import { LongText } from './long-text.js'
import type { Part, Turn } from './read-messages.js'
import { TraceImage } from './trace-image.js'
import { ValueView } from './value-view.js'

/** An agent's prompt repeats its whole history, and the newest turns are the ones that explain the reply. */
const RECENT_TURNS = 6

/** Messages as a conversation. `streaming` puts a caret after the last one. */
export function Conversation({ turns, streaming = false }: { turns: Turn[]; streaming?: boolean }): ReactNode {
  const [recent, setRecent] = useState(RECENT_TURNS)
  const hidden = Math.max(0, turns.length - recent)
  return (
    <div className="conversation">
      {hidden > 0 && (
        <button type="button" className="more" onClick={() => setRecent(recent + 100)}>
          Show {plural(hidden, 'earlier message')}
        </button>
      )}
      {[...turns.entries()].slice(hidden).map(([position, turn]) => {
        const isLast = position === turns.length - 1
        return (
          <div
            key={position}
            className="turn"
            data-role={turn.role}
            data-streaming={(streaming && isLast) || undefined}
          >
            <div className="eyebrow">{turn.role}</div>
            {[...turn.parts.entries()].map(([index, part]) => (
              <PartView key={index} part={part} limit={isLast ? 50_000 : turn.role === 'system' ? 200 : 800} />
            ))}
          </div>
        )
      })}
    </div>
  )
}

function PartView({ part, limit }: { part: Part; limit: number }): ReactNode {
  switch (part.kind) {
    case 'text':
    case 'thinking':
      return (
        <div className={part.kind === 'text' ? 'prose' : 'prose thinking'}>
          <LongText text={part.text} limit={limit} />
        </div>
      )
    case 'image':
      return <TraceImage image={part.image} />
    case 'data':
      return <ValueView value={part.value} />
    default:
      return (
        <div className="turn-tool">
          <div className="muted">
            {part.kind === 'call' ? 'Calls' : part.name ? 'Result of' : 'Result'} <b className="mono">{part.name}</b>
          </div>
          {part.value !== undefined && <ValueView value={part.value} />}
        </div>
      )
  }
}
