import { useLocalStorage } from '@mantine/hooks'
import { IconMarkdown, IconMarkdownOff } from '@tabler/icons-react'
import type { ReactNode } from 'react'
import { IconButton } from '../shell/icon-button.js'
import { onDemand } from '../states/on-demand.js'
import { LongText } from './long-text.js'

const plain = ({ text }: { text: string }): ReactNode => text
const Markdown = onDemand(() => import('./markdown.js'), 'Markdown', plain, plain)

/** The parser's time and stack grow faster than the text, so a long or deeply nested one is shown as it is. */
const LONGEST_MARKDOWN = 20_000
const DEEPLY_NESTED = /^(?:[ \t]*(?:>|[-+*][ \t]|\d{1,9}[.)][ \t])){20}|[*_[]{100}/m

function useRawText(): [boolean, (isRaw: boolean) => void] {
  const [isRaw, setRaw] = useLocalStorage({
    key: 'tracewire-raw-text',
    defaultValue: false,
    getInitialValueInEffect: false,
  })
  return [isRaw, setRaw]
}

/** Switches every message between Markdown and its raw text. The browser remembers the choice. */
export function MarkdownSwitch(): ReactNode {
  const [isRaw, setRaw] = useRawText()
  const label = isRaw ? 'Show Markdown' : 'Show raw text'
  return <IconButton small icon={isRaw ? IconMarkdownOff : IconMarkdown} label={label} onClick={() => setRaw(!isRaw)} />
}

/** What a person or a model wrote: Markdown, unless the reader asked for raw text. */
export function MessageText({ text, limit }: { text: string; limit: number }): ReactNode {
  const [isRaw] = useRawText()
  const draw = (shown: string): ReactNode =>
    isRaw || shown.length > LONGEST_MARKDOWN || DEEPLY_NESTED.test(shown) ? shown : <Markdown text={shown} />
  return <LongText text={text} limit={limit} draw={draw} />
}
