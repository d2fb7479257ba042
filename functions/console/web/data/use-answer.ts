import { type UseQueryOptions, type UseQueryResult, useQuery } from '@tanstack/react-query'
import type { RouteMethods } from '../../../../shared/client/route-methods.js'
import { type Answer, api } from './api.js'
import { queryClient } from './query-client.js'

type Options<Data> = Pick<UseQueryOptions<Data>, 'enabled' | 'refetchInterval'> & {
  /** Names a group of answers that go out of date together. */
  topic?: string
}

/** The topic of everything that changes when a run does. */
export function runTopic(sessionId: string): string {
  return `run ${sessionId}`
}

/**
 * The answer of one of the client's methods, cached by its arguments.
 *
 * @example const chain = useAnswer('getChain', [id], { topic: runTopic(id) })
 */
export function useAnswer<Name extends keyof RouteMethods>(
  name: Name,
  parts: Parameters<RouteMethods[Name]>,
  { topic, ...options }: Options<Answer<Name>> = {},
): UseQueryResult<Answer<Name>> {
  const method = api[name] as (...parts: unknown[]) => Promise<Answer<Name>>
  return useQuery({ queryKey: [topic, name, parts], queryFn: () => method(...parts), ...options })
}

/** Fetches a topic's answers again. A request under way may predate the change, so it is awaited first. */
export async function refresh(topic: string): Promise<void> {
  const filters = { queryKey: [topic] }
  if (queryClient.isFetching(filters) > 0) await queryClient.invalidateQueries(filters, { cancelRefetch: false })
  await queryClient.invalidateQueries(filters, { cancelRefetch: false })
}
