import { type UseQueryResult, useQuery } from '@tanstack/react-query'
import type { Scope } from '../../../../shared/protocol/routes/route.js'
import { type Answer, api } from './api.js'
import { CALLER_KEY } from './query-client.js'

/** The question of who is using the console. */
export const callerQuery = { queryKey: [CALLER_KEY], queryFn: () => api.getCaller(), staleTime: 60_000 }

/** Who is using the console. */
export function useCaller(): UseQueryResult<Answer<'getCaller'>> {
  return useQuery(callerQuery)
}

/** Whether the caller holds a key with this scope. A viewer token holds none: it only sees its own runs. */
export function useCan(scope: Scope): boolean {
  const { data } = useCaller()
  return data !== undefined && !data.viewer && data.scopes.includes(scope)
}
