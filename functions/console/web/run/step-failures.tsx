import type { ReactNode } from 'react'
import { JsonView } from '../content/json-view.js'
import { LongText } from '../content/long-text.js'
import { Section } from '../content/section.js'
import { formatCount } from '../format/quantities.js'
import type { RunState } from './use-run.js'

const MAX_FAILURES = 50

/** A step shows its own failures; the root shows all of the run's, each with the way to its step. */
export function StepFailures({ run }: { run: RunState }): ReactNode {
  const { span } = run.selected
  const own = run.picture.fold.state.failures.all.filter((failure) => span.type === 'job' || failure.span === span)
  // A failure that a call and its node both report belongs to the call, but the node has its text too.
  const failures = own.length === 0 && span.error ? [{ sequence: 0, message: span.error, span }] : own
  if (failures.length === 0) return null
  return (
    <Section title={failures.length > 1 ? `Errors (${formatCount(failures.length)})` : 'Error'}>
      <div className="stack">
        {failures.slice(0, MAX_FAILURES).map((failure) => (
          <div key={failure.sequence} className="callout" data-tone="bad">
            <LongText text={failure.message} />{' '}
            {failure.span && failure.span !== span && (
              <button type="button" className="more" onClick={() => run.select(failure.span?.id)}>
                Show step
              </button>
            )}
            {'details' in failure && span.type !== 'job' && <FailureDetails details={failure.details} />}
          </div>
        ))}
      </div>
    </Section>
  )
}

function FailureDetails({ details = {} }: { details?: Record<string, unknown> }): ReactNode {
  const rest = Object.entries(details).filter(([name]) => name !== 'message')
  return rest.length > 0 && <JsonView value={Object.fromEntries(rest)} levels={1} />
}
