import { IconChevronRight } from '@tabler/icons-react'
import { type ReactNode, useState } from 'react'
import { Link } from 'wouter'
import { elapsed } from '../../../../shared/model/trace/fields.js'
import { labelOf } from '../../../../shared/model/trace/span.js'
import { Conversation } from '../content/conversation.js'
import { Section } from '../content/section.js'
import { oneLine, unwrapResult } from '../content/values.js'
import { formatDuration } from '../format/quantities.js'
import { runHref } from '../navigation/paths.js'
import { StepName } from '../run/step-name.js'
import type { Entry } from './read-dialogue.js'

/** A step in the dialogue, with a link to it in the trace. */
export function TranscriptEntry({ entry }: { entry: Entry }): ReactNode {
  const { span } = entry.row
  const ms = elapsed(span.startTime, span.endTime)
  const streaming = span.type === 'llm' && span.status === 'running' && Boolean(span.content?.text)
  return (
    <>
      {span.type === 'tool' ? <ToolCall entry={entry} /> : <Conversation turns={entry.turns} streaming={streaming} />}
      {span.error && (
        <p className="callout" data-tone="bad">
          {span.error}
        </p>
      )}
      <Link className="transcript-link" href={runHref(entry.runId, { step: span.id })} title="Open in the trace">
        {labelOf(span)} · {ms === undefined ? span.status : formatDuration(ms)}
      </Link>
    </>
  )
}

function ToolCall({ entry: { row } }: { entry: Entry }): ReactNode {
  const [isOpen, setOpen] = useState(false)
  const { input, output } = row.span.content ?? {}
  return (
    <div className="transcript-tool">
      <button type="button" className="line step" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
        <IconChevronRight size={13} className="chevron" />
        <StepName row={row} />
        <span className="clip grow mono muted">
          {oneLine(input, 80)}
          {output !== undefined && ` → ${oneLine(unwrapResult(output))}`}
        </span>
      </button>
      {isOpen && (
        <>
          <Section title="Input" value={input} />
          <Section title="Output" value={output} />
        </>
      )}
    </div>
  )
}
