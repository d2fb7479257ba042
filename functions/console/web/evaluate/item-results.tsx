import type { ReactNode } from 'react'
import { Link } from 'wouter'
import type { ComparedItem, ExperimentResult } from '../../../../shared/protocol/routes/experiments.js'
import { LongText } from '../content/long-text.js'
import { asText, withoutReordering } from '../content/values.js'
import { formatCost, formatDuration } from '../format/quantities.js'
import { href, runHref } from '../navigation/paths.js'
import { Status, Tag } from '../states/status.js'
import { ScoreFigure } from './variant-table.js'

const SHOWN_LENGTH = 400

/** One item, with its result in each variant side by side. */
export function ItemResults({ item }: { item: ComparedItem }): ReactNode {
  const { input = item.itemId, expected, regression, results } = item
  return (
    <article className="card stack">
      <div className="line">
        {regression && <Tag tone="bad">regression</Tag>}
        <h3 className="clip" title={input}>
          {input}
        </h3>
      </div>
      {expected !== undefined && (
        <p className="muted prose">
          Expected: <LongText text={expected} limit={SHOWN_LENGTH} />
        </p>
      )}
      <div className="results">
        {results.map((result) => (
          <Result key={result.variant} item={item} result={result} />
        ))}
      </div>
    </article>
  )
}

function Result({ item, result }: { item: ComparedItem; result: ExperimentResult }): ReactNode {
  const { variant, state, sessionId, output, scores, cost, latencyMs, regression, reason, stoppedAt } = result
  const [baseline] = item.results
  const against = result === baseline ? item.recordingId : baseline?.sessionId
  return (
    <div className="stack" data-tone={regression ? 'bad' : undefined}>
      <div className="line wrap">
        <b className="clip">{variant}</b>
        {state === 'stopped' ? <Tag tone="warn">stopped</Tag> : <Status status={state} />}
        <span className="muted spread">
          {[formatCost(cost), latencyMs !== undefined && formatDuration(latencyMs)].filter(Boolean).join(' · ')}
        </span>
        {sessionId && <Link href={runHref(sessionId)}>Run</Link>}
        {sessionId && against && (
          <Link href={href('/compare', { a: against, b: sessionId })}>
            Diff with {result === baseline ? 'recording' : 'baseline'}
          </Link>
        )}
      </div>
      {output !== undefined && (
        <p className="prose">
          <LongText text={output} limit={SHOWN_LENGTH} />
        </p>
      )}
      {stoppedAt ? (
        <p className="callout" data-tone="warn">
          Stopped at <b>{withoutReordering(stoppedAt.name)}</b>, which was not run.
          {result.code === 'new_side_effect' ? ' It would be a new side effect.' : ` ${reason ?? ''}`}
          {stoppedAt.args !== undefined && (
            <span className="mono">
              {'\n'}
              <LongText text={withoutReordering(asText(stoppedAt.args))} limit={SHOWN_LENGTH} />
            </span>
          )}
        </p>
      ) : (
        reason && (
          <p className="callout" data-tone="bad">
            <LongText text={reason} limit={SHOWN_LENGTH} />
          </p>
        )
      )}
      {Object.entries(scores).map(([name, { value, label, comment, error }]) => (
        <p key={name} className="prose">
          <span className="muted">{name}</span>{' '}
          {value !== undefined && <ScoreFigure value={value} baseline={baseline?.scores[name]?.value} />}{' '}
          {label && <Tag>{label}</Tag>} {error !== undefined && <Tag tone="warn">no score</Tag>}{' '}
          <span className="muted">
            <LongText text={error ?? comment ?? ''} limit={SHOWN_LENGTH} />
          </span>
        </p>
      ))}
    </div>
  )
}
