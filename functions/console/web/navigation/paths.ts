import { BASE_PATH } from './base-path.js'

/** Query parameters; an empty one is left out. */
export type Params = Record<string, string | undefined>

/** The view that a path names. */
export type Place =
  | { view: 'runs' | 'usage' | 'inbox' | 'chat' | 'compare' | 'settings' | 'evaluate' | 'unknown' }
  | { view: 'run'; id: string }

const RUN_PATH = /^\/(?:runs\/([^/]+)|api\/jobs\/([^/]+)\/trace\/page)\/?$/
const VIEWS = ['runs', 'usage', 'inbox', 'chat', 'compare', 'settings', 'evaluate'] as const

/** Reads a path as the browser gives it. It is decoded exactly once, because a run's id may hold `%` or `/`. */
export function placeOf(pathname: string): Place {
  const path = pathname.startsWith(BASE_PATH) ? pathname.slice(BASE_PATH.length) : pathname
  const run = RUN_PATH.exec(path)
  if (run) return { view: 'run', id: decode(run[1] ?? run[2] ?? '') }
  const name = path.replace(/^\/|\/$/g, '') || 'runs'
  return { view: VIEWS.find((view) => view === name) ?? 'unknown' }
}

/** The viewer token that the page was opened with, if any. */
export function viewerToken(): string | undefined {
  return new URLSearchParams(location.search).get('token') ?? undefined
}

/** A link within the server, or with no path only a query. It carries the viewer token on, so that the next page may read too. */
export function href(path: string, params: Params = {}): string {
  const query = new URLSearchParams()
  for (const [name, value] of Object.entries({ ...params, token: viewerToken() })) if (value) query.set(name, value)
  const text = query.toString()
  return (path && BASE_PATH + path) + (text && `?${text}`)
}

/** The link to a run. */
export function runHref(id: string, params?: Params): string {
  return href(`/runs/${encodeURIComponent(id)}`, params)
}

function decode(segment: string): string {
  try {
    return decodeURIComponent(segment)
  } catch {
    return segment
  }
}
