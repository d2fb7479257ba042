import type { ReactNode } from 'react'
import { defined } from '../../../../shared/model/trace/fields.js'
import { JsonView } from '../content/json-view.js'
import { Section } from '../content/section.js'
import { Loading } from '../states/notices.js'
import type { RunState } from './use-run.js'
import { WholeEvents } from './whole-events.js'

const ABOUT_THE_RUN = /^(session_status|job_|processing_started|completed|cancelled|error)/

/** The payloads of the events that made the selected step. */
export function RawEvents({ run }: { run: RunState }): ReactNode {
  const { span } = run.selected
  if (!span.content) return <Loading label="Loading the events" />
  const events =
    span.type === 'job'
      ? run.feed.events.slice(0, run.picture.session.eventCount).filter(({ type }) => ABOUT_THE_RUN.test(type))
      : run.feed.find(span.content.eventIds)
  return (
    <WholeEvents feed={run.feed} events={events}>
      {(whole) => {
        const payloads = whole.map(({ type, timestamp, data }) => ({ type, timestamp, data }))
        const raw = { span_id: span.id, node_id: span.nodeId, step_index: span.stepIndex, events: payloads }
        return (
          <Section title="Raw payloads" value={raw}>
            <JsonView value={defined(raw)} levels={4} />
          </Section>
        )
      }}
    </WholeEvents>
  )
}
