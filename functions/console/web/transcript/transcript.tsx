import { SegmentedControl } from '@mantine/core'
import { IconMessages } from '@tabler/icons-react'
import { useVirtualizer } from '@tanstack/react-virtual'
import { type ReactNode, useMemo, useRef } from 'react'
import { MarkdownSwitch } from '../content/message-text.js'
import { plural } from '../format/quantities.js'
import { setParams, useParams } from '../navigation/use-params.js'
import type { RunState } from '../run/use-run.js'
import { Loaded } from '../states/loaded.js'
import { Notice } from '../states/notices.js'
import { type RunRows, readDialogue } from './read-dialogue.js'
import { TranscriptEntry } from './transcript-entry.js'
import { MOST_RUNS, useConversation } from './use-conversation.js'

const SCOPES = [
  { value: 'run', label: 'This run' },
  { value: 'conversation', label: 'Whole conversation' },
]

/** A run, or its whole conversation, as a dialogue with its tool calls. */
export function Transcript({ run: { summary, picture } }: { run: RunState }): ReactNode {
  const hasConversation = summary.conversationId !== undefined
  const isWhole = useParams().scope === 'conversation' && hasConversation
  const conversation = useConversation(summary, isWhole)
  const others = isWhole ? conversation.data : undefined
  const runs = useMemo(
    () => [...(others?.before ?? []), { id: summary.id, rows: picture.rows }, ...(others?.after ?? [])],
    [others, summary.id, picture.rows],
  )
  return (
    <>
      <div className="detail-head">
        <h2 className="eyebrow clip grow">
          {others?.isCut ? `The newest ${MOST_RUNS} runs` : others ? plural(runs.length, 'run') : 'Transcript'}
        </h2>
        <MarkdownSwitch />
        {hasConversation && (
          <SegmentedControl
            aria-label="Scope"
            data={SCOPES}
            value={isWhole ? 'conversation' : 'run'}
            onChange={(scope) => setParams({ scope: scope === 'run' ? undefined : scope })}
          />
        )}
      </div>
      {isWhole ? (
        <Loaded query={conversation} what="the conversation">
          {() => <Dialogue runs={runs} />}
        </Loaded>
      ) : (
        <Dialogue runs={runs} />
      )}
    </>
  )
}

/** Only the entries in sight are in the document. */
function Dialogue({ runs }: { runs: RunRows[] }): ReactNode {
  const entries = useMemo(() => readDialogue(runs), [runs])
  const scroller = useRef<HTMLElement>(null)
  const list = useVirtualizer({
    count: entries.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => 100,
    overscan: 6,
    paddingStart: 12,
    paddingEnd: 24,
  })
  if (entries.length === 0) {
    return (
      <Notice icon={IconMessages} title="Nothing was said">
        This run has no input, model call or tool call.
      </Notice>
    )
  }
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: without focus, a keyboard cannot scroll it in Safari.
    <section ref={scroller} className="scroll" aria-label="Dialogue" tabIndex={0}>
      <div className="transcript" style={{ height: list.getTotalSize() }}>
        {list.getVirtualItems().map(({ index, key, start }) => {
          const entry = entries[index]
          return (
            entry && (
              <div key={key} ref={list.measureElement} data-index={index} style={{ top: start }}>
                {runs.length > 1 && entry.runId !== entries[index - 1]?.runId && (
                  <h3 className="transcript-run mono muted">
                    <span className="clip">{entry.runId}</span>
                  </h3>
                )}
                <TranscriptEntry entry={entry} />
              </div>
            )
          )
        })}
      </div>
    </section>
  )
}
