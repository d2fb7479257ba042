import { useMemo } from 'react'
import { navigate, useSearch } from 'wouter/use-browser-location'
import { href, type Params } from './paths.js'

/** The page's query parameters, where every filter and selection lives. */
export function useParams(): Params {
  const search = useSearch()
  return useMemo(() => readParams(search), [search])
}

/** Changes some query parameters. Only `push` adds a history entry, so that Back does not retrace every arrow key. */
export function setParams(changes: Params, { push = false } = {}): void {
  navigate(href(location.pathname, { ...readParams(location.search), ...changes }), { replace: !push })
}

function readParams(search: string): Params {
  return Object.fromEntries(new URLSearchParams(search))
}
