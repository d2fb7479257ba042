import { type Context, Hono } from 'hono'
import { type Client, createClient } from '../../shared/client/index.js'
import { mcp } from '../../shared/protocol/routes/mcp.js'
import type { TracewireFunction } from '../../shared/server/function.js'
import type { AppEnv } from '../../shared/server/http/env.js'
import { mount } from '../../shared/server/http/mount.js'

/** A client of this instance's own routes, with the caller's credentials and no others. */
function clientFor(c: Context<AppEnv>): Client {
  return createClient({
    url: new URL(c.req.url).origin,
    async fetch(url, init) {
      const request = new Request(url, { ...init, signal: c.req.raw.signal })
      for (const name of ['authorization', 'cookie']) request.headers.set(name, c.req.header(name) ?? '')
      return c.get('guard').dispatch(request)
    },
  })
}

/** Serves MCP over Streamable HTTP, with a new server for each request. */
export function createMcp(version: string): TracewireFunction {
  const routes = new Hono<AppEnv>()
  mount(routes, mcp, async ({ c, body, principal }) => {
    // Loaded on first use, since most instances never get such a request.
    const [{ createMcpHandler }, { createMcpServer }] = await Promise.all([
      import('@modelcontextprotocol/server'),
      import('./create-mcp-server.js'),
    ])
    // The tools never change, so there is nothing to subscribe to.
    const handler = createMcpHandler(() => createMcpServer(clientFor(c), principal, version), { maxSubscriptions: 0 })
    return handler.fetch(c.req.raw, { parsedBody: body })
  })
  // Clients of the 2025 protocol try to open a stream and to end a session. This tells them that there is neither.
  routes.on(['GET', 'DELETE'], mcp.path, (c) => c.body(null, 405, { Allow: 'POST' }))
  return { routes }
}
