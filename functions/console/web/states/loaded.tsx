import type { UseQueryResult } from '@tanstack/react-query'
import type { ReactNode } from 'react'
import { Failure, Loading } from './notices.js'

interface LoadedProps<Data> {
  query: Pick<UseQueryResult<Data>, 'data' | 'error'> & { refetch: () => unknown }
  /** What is being loaded, to follow "Loading" and "Could not load". */
  what: string
  children: (data: Data) => ReactNode
}

/** Shows a request's answer, or its loading or error state. An answer already shown outlives a failed refresh. */
export function Loaded<Data>({ query, what, children }: LoadedProps<Data>): ReactNode {
  if (query.data !== undefined) return children(query.data)
  if (query.error) return <Failure title={`Could not load ${what}`} error={query.error} retry={query.refetch} />
  return <Loading label={`Loading ${what}`} />
}
