/** Control characters, but for tabs and line feeds, would act on a terminal that shows the file. */
const CONTROLS = /[^\P{Cc}\t\n]/gu

function fenceFor(text: string, shortest: number): string {
  let longest = 0
  for (const [run] of text.matchAll(/`+/g)) longest = Math.max(longest, run.length)
  return '`'.repeat(Math.max(shortest, longest + 1))
}

/** Any text as a code span: no markup, HTML or link in it is read, and it cannot leave its line. */
export function inlineText(text: string): string {
  const line = text.replace(/\s+/g, ' ').replace(CONTROLS, '\uFFFD').trim() || ' '
  const fence = fenceFor(line, 1)
  const space = fence.length > 1 ? ' ' : ''
  return `${fence}${space}${line}${space}${fence}`
}

/** Any text as a code block, in a fence that it cannot close. */
export function blockText(text: string, language: 'text' | 'json' = 'text'): string {
  const lines = text.replace(/\r\n?/g, '\n').replace(CONTROLS, '\uFFFD')
  const fence = fenceFor(lines, 3)
  return `${fence}${language}\n${lines}\n${fence}\n\n`
}
