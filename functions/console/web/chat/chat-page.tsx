import { Button, NativeSelect } from '@mantine/core'
import { IconMessages, IconPlugConnectedX, IconTimeline } from '@tabler/icons-react'
import { type ReactNode, useEffect } from 'react'
import { Link } from 'wouter'
import { navigate } from 'wouter/use-browser-location'
import { useAnswer } from '../data/use-answer.js'
import { Scroll } from '../lists/scroll.js'
import { Split, useIsNarrow } from '../lists/split.js'
import { href, runHref } from '../navigation/paths.js'
import { setParams, useParams } from '../navigation/use-params.js'
import { RunPage } from '../run/run-page.js'
import { PageTitle } from '../shell/page-title.js'
import { Loaded } from '../states/loaded.js'
import { Notice } from '../states/notices.js'
import { ChatTurnView } from './chat-turn.js'
import { Composer } from './composer.js'
import { type Chat, newId, useChat } from './use-chat.js'

/** A chat with a connected agent, beside the live trace of its turn. */
export function ChatPage(): ReactNode {
  const { conversation } = useParams()
  const apps = useAnswer('listChatApps', [], { refetchInterval: 3000 })
  useEffect(() => {
    if (!conversation) setParams({ conversation: newId() })
  }, [conversation])
  return (
    <>
      <PageTitle>Chat</PageTitle>
      <Loaded query={apps} what="the agents">
        {(answer) =>
          conversation && (
            <ChatPanes key={conversation} conversation={conversation} apps={answer.apps.map(({ name }) => name)} />
          )
        }
      </Loaded>
    </>
  )
}

function ChatPanes({ conversation, apps }: { conversation: string; apps: string[] }): ReactNode {
  const params = useParams()
  const isNarrow = useIsNarrow()
  const { turns, ...actions } = useChat(conversation)
  const app = turns.findLast((turn) => turn.app)?.app ?? params.app ?? apps[0]
  if (app === undefined) {
    return (
      <Notice icon={IconPlugConnectedX} title="No agent is connected">
        Start a process that serves an agent made with <code>createChatAgent</code> from <code>tracewire/ai</code>. It
        appears here once it connects.
      </Notice>
    )
  }
  const chat: Chat = {
    ...actions,
    turns,
    send(message, options) {
      setParams({ run: undefined, step: undefined, at: undefined })
      return actions.send(message, { ...options, app })
    },
  }
  const taskId = params.run ?? turns.findLast((turn) => turn.taskId)?.taskId
  const show = (run: string) => (): void =>
    isNarrow ? navigate(runHref(run)) : setParams({ run, step: undefined, at: undefined })

  const panel = (
    <div className="fill">
      <div className="toolbar">
        <NativeSelect
          className="grow"
          aria-label="Agent"
          data={[...new Set([...apps, app])]}
          value={app}
          onChange={({ target }) => navigate(href('/chat', { app: target.value }))}
        />
        <Button component={Link} href={href('/chat', { app })} variant="default">
          New conversation
        </Button>
      </div>
      {turns.length === 0 ? (
        <Notice icon={IconMessages} title="Try the agent">
          Its tools really run. A risky one asks first.
        </Notice>
      ) : (
        <Scroll label="Conversation" fromEnd>
          <div className="conversation section">
            {turns.map((turn) => (
              <ChatTurnView
                key={turn.messageId}
                turn={turn}
                reply={turn === turns.at(-1) ? chat.send : undefined}
                showTrace={turn.taskId && (isNarrow || turn.taskId !== taskId) ? show(turn.taskId) : undefined}
              />
            ))}
          </div>
        </Scroll>
      )}
      <Composer chat={chat} />
    </div>
  )
  if (isNarrow) return panel
  return (
    <Split share={28}>
      {panel}
      {taskId ? (
        <RunPage key={taskId} id={taskId} embedded />
      ) : (
        <div className="fill">
          <Notice icon={IconTimeline} title="No trace yet">
            Each turn's trace grows here as it runs.
          </Notice>
        </div>
      )}
    </Split>
  )
}
