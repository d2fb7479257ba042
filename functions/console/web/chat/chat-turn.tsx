import { Button } from '@mantine/core'
import type { ReactNode } from 'react'
import { JsonView } from '../content/json-view.js'
import { LongText } from '../content/long-text.js'
import { labelOf } from '../format/names.js'
import { Tag, toneOf } from '../states/status.js'
import type { Chat, ShownTurn } from './use-chat.js'

interface ChatTurnProps {
  turn: ShownTurn
  /** Given for the last turn, the only one whose question can still be answered. */
  reply?: Chat['send']
  /** Given if the turn has a trace and that is not the one shown. */
  showTrace?: () => void
}

/** The user's message and the agent's answer. */
export function ChatTurnView({ turn, reply, showTrace }: ChatTurnProps): ReactNode {
  return (
    <>
      {turn.message !== undefined && (
        <div className="turn" data-role="user">
          <div className="eyebrow">You</div>
          <Text text={turn.message} />
        </div>
      )}
      <div className="turn stack" data-role="assistant" data-streaming={turn.ending ? undefined : true}>
        <div className="eyebrow line">
          <span className="grow">Agent</span>
          {showTrace && (
            <button type="button" className="more" onClick={showTrace}>
              Show trace
            </button>
          )}
        </div>
        <AgentAnswer turn={turn} reply={reply} />
      </div>
    </>
  )
}

function Text({ text = '' }: { text?: string }): ReactNode {
  return (
    <div className="prose">
      <LongText text={text} limit={50_000} />
    </div>
  )
}

function AgentAnswer({ turn: { ending, streamed }, reply }: ChatTurnProps): ReactNode {
  if (!ending) return <Text text={streamed} />
  if (ending.type === 'error') {
    return (
      <p className="callout" data-tone="bad">
        {ending.data.message}
      </p>
    )
  }
  if (ending.type === 'cancelled') {
    return (
      <>
        <Text text={ending.data.partialContent} />
        <p className="muted">Stopped: {labelOf(ending.data.reason).toLowerCase()}.</p>
      </>
    )
  }
  const { answer } = ending.data
  if (answer.type === 'execute') return <Text text={answer.message} />
  const { id: confirmationId, toolName, arguments: args } = answer.pendingConfirmation
  return (
    <>
      <Text text={answer.message} />
      <div className="snippet">
        <div className="line">
          <b className="mono clip">{toolName}</b>
          <Tag tone={toneOf(answer.risk)}>{answer.risk} risk</Tag>
        </div>
        <JsonView value={args} levels={8} />
      </div>
      {reply && (
        <div className="line">
          <Button onClick={() => reply('yes', { confirmationId })}>Yes</Button>
          <Button variant="default" onClick={() => reply('no', { confirmationId })}>
            No
          </Button>
        </div>
      )}
    </>
  )
}
