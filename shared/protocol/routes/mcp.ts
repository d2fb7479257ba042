import { z } from 'zod'
import { defineRoute, SCOPES } from './route.js'

export const mcp = defineRoute({
  method: 'post',
  path: '/mcp',
  summary: 'The MCP server, over Streamable HTTP. A key sees the tools that its scopes allow',
  access: { any: SCOPES },
  largeBody: true,
  body: z.unknown().describe('A JSON-RPC message.'),
  produces: ['application/json', 'text/event-stream'],
})
