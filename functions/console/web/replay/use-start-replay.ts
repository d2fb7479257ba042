import { type UseMutationResult, useMutation } from '@tanstack/react-query'
import { navigate } from 'wouter/use-browser-location'
import type { ReplayRequest, ReplayStarted } from '../../../../shared/protocol/routes/replay.js'
import { api } from '../data/api.js'
import { runHref } from '../navigation/paths.js'
import { setParams } from '../navigation/use-params.js'
import type { Draft } from './read-edits.js'

/** A request for a replay, and the form that it came from. */
export interface Asked {
  request: ReplayRequest
  draft: Draft
}

/**
 * What this page has asked for, by the replay's session. The server does not give edited values back, and they stay
 * out of the browser's storage, because a variable may stand in for a secret.
 */
export const askedFor = new Map<string, Asked>()

/** Closes the replay editor. */
export function closeEditor(): void {
  setParams({ replay: undefined, replayFrom: undefined, replayRun: undefined, edits: undefined })
}

/** Starts a replay of a run, and opens it. */
export function useStartReplay(id: string): UseMutationResult<ReplayStarted, Error, Asked> {
  return useMutation({
    mutationFn: ({ request }: Asked) => api.startReplay(id, request),
    onSuccess: ({ sessionId }, asked) => {
      askedFor.set(sessionId, asked)
      closeEditor()
      navigate(runHref(sessionId))
    },
  })
}
