import { QueryCache, QueryClient } from '@tanstack/react-query'
import { statusOf } from './api.js'

/** The query whose failure with 401 brings up the sign-in page. */
export const CALLER_KEY = 'caller'

/** Whether asking again may help: the server was unreachable, busy or at fault. */
function isTransient(error: unknown): boolean {
  const status = statusOf(error)
  return status === undefined || status === 429 || status >= 500
}

/** Makes the console ask again who the caller is, if an error shows that their key or token has lapsed. */
export function noteFailure(error: unknown): void {
  if (statusOf(error) === 401) void queryClient.invalidateQueries({ queryKey: [CALLER_KEY] })
}

/** The cache of every answer. A view whose request failed for a passing reason recovers by itself. */
export const queryClient: QueryClient = new QueryClient({
  queryCache: new QueryCache({ onError: (error, query) => query.queryKey[0] !== CALLER_KEY && noteFailure(error) }),
  defaultOptions: {
    // A server on this machine is reachable even when the browser says it is offline.
    mutations: { networkMode: 'always' },
    queries: {
      networkMode: 'always',
      retry: (failures, error) => failures < 1 && isTransient(error),
      refetchInterval: ({ state }) => (state.error && isTransient(state.error) ? 3000 : false),
      // It would copy trace content key by key, which is slow and loses a key named `__proto__`.
      structuralSharing: false,
    },
  },
})
