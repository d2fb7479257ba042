import type { ReactNode } from 'react'

/** A titled box in a grid of them. With no children it is left out. */
export function Card({
  title,
  wide = false,
  children,
}: {
  title: string
  wide?: boolean
  children: ReactNode
}): ReactNode {
  if (!children) return null
  return (
    <div className="card stack" data-wide={wide || undefined} data-card={title}>
      <h2 className="eyebrow">{title}</h2>
      {children}
    </div>
  )
}
