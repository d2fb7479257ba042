import { type ReactNode, useMemo, useState } from 'react'
import type { TreeRow } from '../../../../shared/model/trace/flatten.js'
import { modelCalls } from '../../../../shared/model/trace/new-messages.js'
import type { Span, SpanContent } from '../../../../shared/model/trace/span.js'
import type { Step } from '../../../../shared/protocol/routes/steps.js'
import { Conversation } from '../content/conversation.js'
import { LongText } from '../content/long-text.js'
import { MarkdownSwitch } from '../content/message-text.js'
import { readMessages, readTurns, type Turn } from '../content/read-messages.js'
import { Section } from '../content/section.js'
import { useAnswer } from '../data/use-answer.js'
import { plural } from '../format/quantities.js'
import { Loaded } from '../states/loaded.js'
import { addedTurns, newTurns } from './new-messages.js'
import type { RunState } from './use-run.js'

/** What went into a step and came out of it. */
export function StepContent({ run }: { run: RunState }): ReactNode {
  const { span, parent } = run.selected
  // A step of the outline is fetched, until its events arrive.
  const fetched = useAnswer('getStep', [run.feed.sessionId, span.id], { enabled: !span.content })
  const step = span.content ? undefined : fetched.data
  const content: Partial<SpanContent> | undefined =
    span.content ?? (step && { ...step, reasoning: [], thinking: step.reasoning })
  if (!content)
    return (
      <Loaded query={fetched} what="the step">
        {() => null}
      </Loaded>
    )
  const { input, output, text, thinking, reasoning, prompts, details } = content
  const isRunning = span.status === 'running'
  // A chat turn streams its text into the iteration, and not into the model call under it.
  const turnText = isRunning ? parent?.span.content?.text : undefined
  const thought = [...(reasoning ?? []), ...(thinking ? [thinking] : [])].join('\n')
  const promptTurns = prompts?.flatMap((prompt) => readTurns(prompt.text, prompt.role))
  return (
    <>
      {span.type === 'llm' ? (
        <>
          <Reply output={output} text={text ?? turnText} thinking={thought} streaming={isRunning} />
          <Prompt call={span} rows={run.picture.rows} step={step} />
        </>
      ) : (
        <>
          <Content title="Input" value={input} canBeMessages={span.type !== 'tool'} />
          <Section title="Reasoning" value={thought || undefined}>
            {thought && (
              <div className="prose thinking">
                <LongText text={thought} />
              </div>
            )}
          </Section>
          <Content title="Output" value={output ?? (text || undefined)} canBeMessages={span.type !== 'tool'} />
        </>
      )}
      <Section title="Prompts">{promptTurns && <Conversation turns={promptTurns} />}</Section>
      <Section title="Details" value={details && Object.keys(details).length > 0 ? details : undefined} />
    </>
  )
}

function Content({
  title,
  value,
  canBeMessages,
}: {
  title: string
  value: unknown
  canBeMessages: boolean
}): ReactNode {
  const turns = useMemo(() => (canBeMessages ? readMessages(value) : undefined), [value, canBeMessages])
  return (
    <Section title={title} value={value}>
      {turns && <Conversation turns={turns} />}
    </Section>
  )
}

interface ReplyProps {
  output: unknown
  text?: string
  thinking: string
  streaming: boolean
}

/** The reply comes first: it is what a reader came for, and it stays in sight while it streams. */
function Reply({ output, text, thinking, streaming }: ReplyProps): ReactNode {
  const reply = withThinking(readTurns(output ?? text, 'assistant'), thinking)
  if (streaming && reply.length === 0) reply.push({ role: 'assistant', parts: [{ kind: 'text', text: '' }] })
  if (reply.length === 0) return null
  return (
    <Section title="Reply" value={output ?? text} action={<MarkdownSwitch />}>
      <Conversation turns={reply} streaming={streaming} />
    </Section>
  )
}

/** What is new in a call's prompt, and below it the whole prompt, folded. */
function Prompt({ call, rows, step }: { call: Span; rows: readonly TreeRow[]; step?: Step }): ReactNode {
  const [isOpen, setOpen] = useState(false)
  const input = (step ?? call.content)?.input
  const all = useMemo(() => readTurns(input, 'user'), [input])
  const { turns, previous } = useMemo(() => {
    if (!step) return newTurns(call, modelCalls(rows))
    return { turns: step.previousSpanId ? addedTurns(step.newMessages) : all, previous: step.previousSpanId }
  }, [call, rows, step, all])
  if (all.length === 0) return null
  return (
    <Section title="Prompt" value={input} action={<MarkdownSwitch />}>
      {previous && <p className="muted">{turns.length > 0 ? 'New' : 'Nothing is new'} since the call before</p>}
      <Conversation turns={turns} recent={previous ? 20 : undefined} />
      {previous && (
        <div className="conversation history">
          <button type="button" className="more" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
            {isOpen ? 'Hide' : 'Show'} the whole prompt, {plural(all.length, 'message')}
          </button>
          {isOpen && <Conversation turns={all} recent={100} />}
        </div>
      )}
    </Section>
  )
}

/** Puts streamed thinking before the reply, unless the reply repeats it. */
function withThinking(turns: Turn[], thinking: string): Turn[] {
  if (!thinking || turns.some(({ parts }) => parts.some((part) => part.kind === 'thinking'))) return turns
  const [first = { role: 'assistant', parts: [] }, ...rest] = turns
  return [{ role: first.role, parts: [{ kind: 'thinking', text: thinking }, ...first.parts] }, ...rest]
}
