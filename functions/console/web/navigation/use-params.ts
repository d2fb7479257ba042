import { useMemo, useSyncExternalStore } from 'react'
import { navigate, useSearch } from 'wouter/use-browser-location'
import { href, type Params } from './paths.js'

/** Browsers refuse more than about 100 changes of address in ten seconds, which a slider or a held key would pass. */
const WRITE_GAP_MS = 120

const listeners = new Set<() => void>()
/** A query that the views show already and the address does not. It lapses if the address changes otherwise. */
let unwritten: { over: string; search: string } | undefined
let gap: number | undefined

function currentSearch(): string {
  return unwritten?.over === location.href ? unwritten.search : location.search
}

function subscribe(listener: () => void): () => void {
  listeners.add(listener)
  return () => listeners.delete(listener)
}

function write(replace: boolean): void {
  const search = currentSearch()
  clearTimeout(gap)
  unwritten = gap = undefined
  if (search === location.search) return
  navigate(location.pathname + search, { replace })
  gap = window.setTimeout(() => write(true), WRITE_GAP_MS)
}

function readParams(search: string): Params {
  return Object.fromEntries(new URLSearchParams(search))
}

/** The page's query parameters, where every filter and selection lives. */
export function useParams(): Params {
  useSearch()
  const search = useSyncExternalStore(subscribe, currentSearch)
  return useMemo(() => readParams(search), [search])
}

/** Changes some query parameters. Only `push` adds a history entry, so that Back does not retrace every arrow key. */
export function setParams(changes: Params, { push = false } = {}): void {
  if (push) write(true)
  unwritten = { over: location.href, search: href('', { ...readParams(currentSearch()), ...changes }) }
  if (push || gap === undefined) write(!push)
  for (const listener of listeners) listener()
}
