import { useEffect, useEffectEvent, useState, useSyncExternalStore } from 'react'
import type { StreamOptions } from '../../../../shared/client/index.js'
import { noteFailure } from './query-client.js'

/** How a subscription stands. An error is one that reconnecting cannot mend. */
export interface LiveState {
  isReconnecting: boolean
  error?: Error
}

function onVisibilityChange(notify: () => void): () => void {
  document.addEventListener('visibilitychange', notify)
  return () => document.removeEventListener('visibilitychange', notify)
}

/**
 * Runs a subscription while the tab is in sight. A browser allows six connections to one server over HTTP/1.1,
 * so hidden tabs give theirs up, and `follow` is called again when the tab returns.
 */
export function useLive(follow: (options: StreamOptions) => Promise<void>, onOpen: () => void): LiveState {
  const isVisible = useSyncExternalStore(onVisibilityChange, () => !document.hidden)
  const [state, setState] = useState<LiveState>({ isReconnecting: false })
  const start = useEffectEvent(follow)
  const opened = useEffectEvent(onOpen)
  useEffect(() => {
    if (!isVisible) return
    const leaving = new AbortController()
    const onState = (now: 'open' | 'retrying'): void => {
      setState({ isReconnecting: now === 'retrying' })
      if (now === 'open') opened()
    }
    start({ signal: leaving.signal, onState }).catch((error: Error) => {
      if (leaving.signal.aborted) return
      noteFailure(error)
      setState({ isReconnecting: false, error })
    })
    return () => leaving.abort()
  }, [isVisible])
  return state
}
