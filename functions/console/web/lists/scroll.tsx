import type { ReactNode } from 'react'

/** The scrolling part of a pane. With `fromEnd` it starts at its end, and stays there as it grows. */
export function Scroll({
  label,
  fromEnd,
  children,
}: {
  label: string
  fromEnd?: boolean
  children: ReactNode
}): ReactNode {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: without focus, a keyboard cannot scroll it in Safari.
    <section className={fromEnd ? 'scroll from-end' : 'scroll'} aria-label={label} tabIndex={0}>
      {children}
    </section>
  )
}
