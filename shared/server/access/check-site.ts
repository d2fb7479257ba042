import { isIPv4 } from 'node:net'
import { TracewireError } from '../../runtime/errors.js'

/** Whether a host name or address can only mean this machine. */
export function isLoopback(host: string): boolean {
  const name = host.toLowerCase()
  return ['localhost', '::1', '[::1]'].includes(name) || (isIPv4(name) && name.startsWith('127.'))
}

const parse = (url: string): URL | undefined => (URL.canParse(url) ? new URL(url) : undefined)

/** A server without keys trusts its callers, so it must not answer to a name that a web page pointed at loopback. */
export function checkHost(host: string): void {
  if (isLoopback(parse(`http://${host}`)?.hostname ?? '')) return
  const message = 'Without keys this server answers only as localhost. Create one with "tracewire keys create".'
  throw new TracewireError('forbidden', 'foreign_host', message)
}

/** Whether the operator has named this origin. */
export function isAllowedOrigin(origin: string, allowed: readonly string[]): boolean {
  return allowed.some((entry) => entry === '*' || (origin !== 'null' && parse(entry)?.origin === origin))
}

/** Refuses a page of another site. Browsers do not hold back WebSockets or form posts by themselves. */
export function checkOrigin(origin: string, host: string, allowed: readonly string[]): void {
  const page = parse(origin)
  if (page && page.host === parse(`${page.protocol}//${host}`)?.host) return
  if (isAllowedOrigin(origin, allowed)) return
  const message = 'Pages of that site may not call this server. Add its origin to TRACEWIRE_ALLOWED_ORIGINS.'
  throw new TracewireError('forbidden', 'foreign_origin', message)
}
