import { readFile } from 'node:fs/promises'
import { type ConnectionOptions, connect, credsAuthenticator, type NatsConnection } from 'nats'

export interface NatsAddress {
  /** One URL or several, comma-separated. `user:password@` or `token@` is used; `tls://` requires TLS. */
  url: string
  /** A NATS credentials file. */
  credsFile?: string
  /** A PEM file of the authority that signed the server's certificate. */
  caFile?: string
}

function parseServers(list: string): URL[] {
  return list.split(',').map((part) => {
    const url = part.includes('://') ? part.trim() : `nats://${part.trim()}`
    // The text is left out of the message because it may hold a password.
    if (!URL.canParse(url)) throw new Error('the NATS address is not a URL such as nats://127.0.0.1:4222')
    return new URL(url)
  })
}

/** The servers of an address without their credentials, for messages and logs. */
export function describeServers(list: string): string {
  return parseServers(list)
    .map((url) => url.host)
    .join(',')
}

function credentials(servers: URL[]): ConnectionOptions {
  const url = servers.find((server) => server.username !== '')
  if (!url) return {}
  const user = decodeURIComponent(url.username)
  return url.password === '' ? { token: user } : { user, pass: decodeURIComponent(url.password) }
}

/** Connects to NATS, and reconnects for ever after. The client library ignores credentials in a URL, so they are read here. */
export async function connectNats(address: NatsAddress, options: ConnectionOptions = {}): Promise<NatsConnection> {
  const servers = parseServers(address.url)
  const secure = address.caFile !== undefined || servers.some((url) => url.protocol === 'tls:')
  return connect({
    servers: servers.map((url) => url.host),
    ...credentials(servers),
    ...(address.credsFile ? { authenticator: credsAuthenticator(await readFile(address.credsFile)) } : {}),
    ...(secure ? { tls: address.caFile ? { caFile: address.caFile } : {} } : {}),
    timeout: 5000,
    maxReconnectAttempts: -1,
    reconnectTimeWait: 250,
    pingInterval: 5000,
    ignoreAuthErrorAbort: true,
    // Otherwise every request captures a stack trace in case it fails.
    noAsyncTraces: true,
    ...options,
  })
}
