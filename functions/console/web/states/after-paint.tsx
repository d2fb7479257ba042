import { type ReactNode, useEffect, useState } from 'react'

/** Draws its children once the rest of the view is on the screen. They must take no room that is not kept for them. */
export function AfterPaint({ children }: { children: ReactNode }): ReactNode {
  const [isPainted, setPainted] = useState(false)
  useEffect(() => {
    const frame = requestAnimationFrame(() => setTimeout(() => setPainted(true)))
    return () => cancelAnimationFrame(frame)
  }, [])
  return isPainted && children
}
