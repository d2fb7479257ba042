import { useThrottledCallback } from '@mantine/hooks'
import { useRef, useState } from 'react'
import { api } from '../data/api.js'
import { refresh, runTopic } from '../data/use-answer.js'
import { type LiveState, useLive } from '../data/use-live.js'
import { isStreamed, RunFeed } from './run-feed.js'

const REFRESH_MS = 700
/** A stored run arrives faster than it is read, so reading must stop this often for drawing and input to have a turn. */
const LONGEST_READ_MS = 30
/** Reading stops after this many events until they are on the screen, so that a long run opens as fast as a short one. */
const FIRST_EVENTS = 500
const LONGEST_FIRST_DRAW_MS = 500

/** Resolves when the page has nothing left to draw. Safari cannot tell. */
function idle(): Promise<unknown> {
  return new Promise((resume) =>
    'requestIdleCallback' in globalThis
      ? requestIdleCallback(resume, { timeout: LONGEST_FIRST_DRAW_MS })
      : setTimeout(resume),
  )
}

/** Drawing walks the whole run, so a long one is drawn less often: every frame when short, and at least twice a second. */
function pauseFor(eventCount: number): number {
  return Math.min(500, eventCount / 100)
}

/** Follows one run's events, across dropped connections. `count` is how many of them to draw. */
export function useFeed(id: string): LiveState & { feed: RunFeed; count: number } {
  const [feed] = useState(() => new RunFeed(id))
  const [count, setCount] = useState(0)
  const isDue = useRef(false)
  const refreshAnswers = useThrottledCallback(() => void refresh(runTopic(id)), REFRESH_MS)

  const draw = (): void => {
    isDue.current = false
    setCount(feed.events.length)
  }
  const live = useLive(async (options) => {
    let restedAt = performance.now()
    for await (const event of api.subscribe(id, { ...options, after: feed.lastEventId, abridge: true })) {
      feed.add(event)
      if (feed.events.length === FIRST_EVENTS) {
        draw()
        await idle()
      }
      if (performance.now() - restedAt > LONGEST_READ_MS) {
        await new Promise((resume) => setTimeout(resume))
        restedAt = performance.now()
      }
      if (!isStreamed(event)) refreshAnswers()
      if (isDue.current) continue
      isDue.current = true
      setTimeout(() => requestAnimationFrame(draw), pauseFor(feed.events.length))
    }
  }, refreshAnswers)
  return { ...live, feed, count }
}
