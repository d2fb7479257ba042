import { type ReactNode, useState } from 'react'
import { plural } from '../format/quantities.js'
import { LongText } from './long-text.js'
import { MessageText } from './message-text.js'
import type { Part, Turn } from './read-messages.js'
import { TraceImage } from './trace-image.js'
import { ValueView } from './value-view.js'

/** An agent's prompt repeats its whole history, and the newest turns are the ones that explain the reply. */
const RECENT_TURNS = 6

interface ConversationProps {
  turns: Turn[]
  /** Puts a caret after the last turn. */
  streaming?: boolean
  /** How many of the last turns are shown at first. */
  recent?: number
}

/** Messages as a conversation. */
export function Conversation({ turns, streaming = false, recent = RECENT_TURNS }: ConversationProps): ReactNode {
  const [opened, setOpened] = useState(0)
  const hidden = Math.max(0, turns.length - recent - opened)
  return (
    <div className="conversation">
      {hidden > 0 && (
        <button type="button" className="more" onClick={() => setOpened(opened + 100)}>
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
              <PartView
                key={index}
                part={part}
                isPlain={turn.role === 'tool' || (streaming && isLast)}
                limit={isLast ? 50_000 : turn.role === 'system' ? 200 : 800}
              />
            ))}
          </div>
        )
      })}
    </div>
  )
}

function PartView({ part, limit, isPlain }: { part: Part; limit: number; isPlain: boolean }): ReactNode {
  const Text = isPlain ? LongText : MessageText
  switch (part.kind) {
    case 'text':
    case 'thinking':
      return (
        <div className={part.kind === 'text' ? 'prose' : 'prose thinking'}>
          <Text text={part.text} limit={limit} />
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
