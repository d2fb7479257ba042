import { Button, Textarea } from '@mantine/core'
import { type ReactNode, useState } from 'react'
import { InlineError } from '../states/notices.js'
import type { Chat } from './use-chat.js'

/** The message field. Enter sends; a message that could not be sent comes back. */
export function Composer({ chat }: { chat: Chat }): ReactNode {
  const [text, setText] = useState('')
  const send = async (): Promise<void> => {
    if (text.trim() === '' || chat.isBusy) return
    setText('')
    if (!(await chat.send(text))) setText((typed) => typed || text)
  }
  return (
    <div className="composer stack">
      <InlineError error={chat.error} />
      <div className="line">
        <Textarea
          className="grow"
          aria-label="Message"
          placeholder="Message the agent"
          rows={2}
          value={text}
          onChange={({ target }) => setText(target.value)}
          onKeyDown={(event) => {
            // While composing, as when typing Chinese, Enter picks a word.
            if (event.key !== 'Enter' || event.shiftKey || event.nativeEvent.isComposing) return
            event.preventDefault()
            void send()
          }}
        />
        {chat.isBusy ? (
          <Button key="stop" variant="default" onClick={chat.cancel}>
            Stop
          </Button>
        ) : (
          <Button key="send" disabled={text.trim() === ''} onClick={send}>
            Send
          </Button>
        )}
      </div>
    </div>
  )
}
