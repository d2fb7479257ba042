import { type ReactNode, useMemo } from 'react'
import type { TreeRow } from '../../../../shared/model/trace/flatten.js'
import { Conversation } from '../content/conversation.js'
import { LongText } from '../content/long-text.js'
import { readMessages, readTurns, type Turn } from '../content/read-messages.js'
import { Section } from '../content/section.js'

/** What went into a step and came out of it. */
export function StepContent({ row: { span, parent } }: { row: TreeRow }): ReactNode {
  const { input, output, text, thinking, reasoning, prompts, details } = span.content ?? {}
  const isRunning = span.status === 'running'
  // A chat turn streams its text into the iteration, and not into the model call under it.
  const turnText = isRunning ? parent?.span.content?.text : undefined
  const thought = [...(reasoning ?? []), ...(thinking ? [thinking] : [])].join('\n')
  const promptTurns = prompts?.flatMap((prompt) => readTurns(prompt.text, prompt.role))
  return (
    <>
      {span.type === 'llm' ? (
        <ModelExchange input={input} output={output} text={text ?? turnText} thinking={thought} streaming={isRunning} />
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

interface ExchangeProps {
  input: unknown
  output: unknown
  text?: string
  thinking: string
  streaming: boolean
}

/** The reply comes first: it is what a reader came for, and it stays in sight while it streams. */
function ModelExchange({ input, output, text, thinking, streaming }: ExchangeProps): ReactNode {
  const prompt = useMemo(() => readTurns(input, 'user'), [input])
  const reply = withThinking(readTurns(output ?? text, 'assistant'), thinking)
  if (streaming && reply.length === 0) reply.push({ role: 'assistant', parts: [{ kind: 'text', text: '' }] })
  return (
    <>
      {reply.length > 0 && (
        <Section title="Reply" value={output ?? text}>
          <Conversation turns={reply} streaming={streaming} />
        </Section>
      )}
      {prompt.length > 0 && (
        <Section title="Prompt" value={input}>
          <Conversation turns={prompt} />
        </Section>
      )}
    </>
  )
}

/** Puts streamed thinking before the reply, unless the reply repeats it. */
function withThinking(turns: Turn[], thinking: string): Turn[] {
  if (!thinking || turns.some(({ parts }) => parts.some((part) => part.kind === 'thinking'))) return turns
  const [first = { role: 'assistant', parts: [] }, ...rest] = turns
  return [{ role: first.role, parts: [{ kind: 'thinking', text: thinking }, ...first.parts] }, ...rest]
}
