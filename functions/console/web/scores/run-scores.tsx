import { Anchor } from '@mantine/core'
import { IconTrash } from '@tabler/icons-react'
import type { ReactNode } from 'react'
import { scoresText, scoreText } from '../../../../shared/model/score-text.js'
import { labelOf, type Span } from '../../../../shared/model/trace/span.js'
import type { Score } from '../../../../shared/protocol/routes/scores.js'
import { LongText } from '../content/long-text.js'
import { Section } from '../content/section.js'
import { useCan } from '../data/use-caller.js'
import { formatCount } from '../format/quantities.js'
import { formatTime } from '../format/times.js'
import { setParams } from '../navigation/use-params.js'
import type { RunState } from '../run/use-run.js'
import { IconButton } from '../shell/icon-button.js'
import { InlineError } from '../states/notices.js'
import { Tag } from '../states/status.js'
import { useDeleteScore, useScores } from './use-scores.js'

const MAX_SHOWN = 100

/** An emitter names a step by its own id, which the tree may have changed. */
const isOf = (span: Span, { spanId }: Score): boolean => spanId !== undefined && [span.id, span.spanId].includes(spanId)

/** The selected step's scores, or at the root all of the run's, the newest first. */
export function RunScores({ run }: { run: RunState }): ReactNode {
  const { span } = run.selected
  const { data, error } = useScores(run.feed.sessionId)
  const deletion = useDeleteScore()
  const canDelete = useCan('control')
  const isRoot = span.type === 'job'
  const scores = data?.scores.filter((score) => isRoot || isOf(span, score)).reverse() ?? []
  const failure = deletion.error ?? (isRoot && !data ? error : undefined)
  if (scores.length === 0 && !failure) return null
  return (
    <Section title="Scores">
      <div className="stack">
        {scores.slice(0, MAX_SHOWN).map((score) => (
          <article key={score.id} aria-label={`Score ${score.name}`}>
            <div className="line wrap">
              <b className="clip">{score.name}</b>
              {scoreText(score) && <Tag>{scoreText(score)}</Tag>}
              {isRoot && !isOf(span, score) && <StepLink run={run} score={score} />}
              <span className="muted clip grow">
                {[score.source, score.author, formatTime(score.createdAt)].filter(Boolean).join(' · ')}
              </span>
              {canDelete && (
                <IconButton
                  small
                  icon={IconTrash}
                  label={`Delete the score ${score.name}`}
                  onClick={() => deletion.mutate(score)}
                />
              )}
            </div>
            {score.comment && (
              <p className="prose">
                <LongText text={score.comment} limit={600} />
              </p>
            )}
          </article>
        ))}
        {scores.length > MAX_SHOWN && (
          <p className="muted">The export has the other {formatCount(scores.length - MAX_SHOWN)}.</p>
        )}
        <InlineError error={failure} />
      </div>
    </Section>
  )
}

function StepLink({ run, score }: { run: RunState; score: Score }): ReactNode {
  if (score.spanId === undefined) return null
  const step = run.rows.find(({ span }) => isOf(span, score))?.span
  if (!step) return <span className="muted clip">on step {score.spanId}</span>
  return (
    <Anchor component="button" inherit className="clip" onClick={() => run.select(step.id)}>
      on {labelOf(step)}
    </Anchor>
  )
}

/** The latest score of each name on one line, which leads to the list of all. Undefined if the run has none. */
export function useScoresFact(run: RunState): ReactNode {
  const scores = useScores(run.feed.sessionId).data?.scores ?? []
  if (scores.length === 0) return undefined
  const root = run.rows[0]?.span
  const ofRun = scores.filter((score) => score.spanId === undefined || (root && isOf(root, score)))
  const latest = [...new Map(ofRun.map((score) => [score.name, score])).values()]
  const onSteps = scores.length - ofRun.length
  const text = [scoresText(latest), onSteps > 0 && `${formatCount(onSteps)} on steps`].filter(Boolean).join(', ')
  return (
    <Anchor
      component="button"
      inherit
      truncate
      maw={320}
      title={text}
      onClick={() => setParams({ step: root?.id, tab: undefined })}
    >
      {text}
    </Anchor>
  )
}
