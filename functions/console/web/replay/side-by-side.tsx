import { type ReactNode, useMemo } from 'react'
import { LongText } from '../content/long-text.js'
import { asText } from '../content/values.js'
import { markChanges, type Piece } from './mark-changes.js'

/** Two values beside each other, with the words that differ marked. Undefined is a value that is absent. */
export function SideBySide({ label, a, b }: { label: string; a: unknown; b: unknown }): ReactNode {
  const [left, right] = useMemo(() => markChanges(asText(a), asText(b)), [a, b])
  const isSame = ![...left, ...right].some((piece) => piece.changed)
  return (
    <div className="side-by-side" data-same={isSame || undefined}>
      <div className="side-label clip" title={label}>
        {label}
      </div>
      <Side pieces={left} value={a} Mark="del" />
      <Side pieces={right} value={b} Mark="ins" />
    </div>
  )
}

const CONTEXT = 80

function Side({ pieces, value, Mark }: { pieces: Piece[]; value: unknown; Mark: 'del' | 'ins' }): ReactNode {
  if (value === undefined) return <div className="muted thinking">absent</div>
  return (
    <div className={typeof value === 'string' ? 'prose' : 'prose mono'}>
      {[...pieces.entries()].map(([index, { text, changed }]) => {
        if (changed) {
          return (
            <Mark key={index}>
              <LongText text={text} limit={1000} />
            </Mark>
          )
        }
        // A long stretch that both sides share folds away, but for the words that lead into the next change.
        const lead = index < pieces.length - 1 ? (/\s.*$/s.exec(text.slice(-CONTEXT))?.[0] ?? '') : ''
        return (
          <span key={index}>
            <LongText text={text.slice(0, text.length - lead.length)} limit={2 * CONTEXT} />
            {lead}
          </span>
        )
      })}
    </div>
  )
}
