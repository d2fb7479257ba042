import { memo, type ReactNode } from 'react'
import ReactMarkdown, { type Components } from 'react-markdown'
import remarkGfm from 'remark-gfm'

const PLUGINS = [remarkGfm]

/** A relative link would reach this server with the reader's sign-in, so only whole web and mail addresses are links. */
function linkTarget(url: string, attribute: string): string | undefined {
  return attribute !== 'href' || /^(https?:\/\/|mailto:)/i.test(url) ? url : undefined
}

/** A message's headings are not headings of the page. */
function Heading({ children }: { children?: ReactNode }): ReactNode {
  return <p className="markdown-heading">{children}</p>
}

const COMPONENTS: Components = {
  ...Object.fromEntries(['h1', 'h2', 'h3', 'h4', 'h5', 'h6'].map((tag) => [tag, Heading])),
  a: ({ href, children }) =>
    href ? (
      <a href={href} title={href} target="_blank" rel="noopener noreferrer nofollow">
        {children}
      </a>
    ) : (
      children
    ),
  img: ({ src, alt }) => (
    <span className="muted">
      Image, not loaded: {alt} {src?.slice(0, 200)}
    </span>
  ),
  input: ({ checked }) => (checked ? '☑' : '☐'),
}

/** Text as Markdown. HTML in it stays text, and nothing is loaded. */
export const Markdown = memo(function Markdown({ text }: { text: string }): ReactNode {
  return (
    <div className="markdown">
      <ReactMarkdown remarkPlugins={PLUGINS} components={COMPONENTS} urlTransform={linkTarget}>
        {text}
      </ReactMarkdown>
    </div>
  )
})
