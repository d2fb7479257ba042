import type { Command } from 'commander'
import { packageVersion } from '../package-version.js'
import { connect, type RemoteOptions, remoteCommand } from './remote/remote-command.js'

/** Standard output carries the protocol, so nothing else may be printed there. */
async function serveMcp(options: RemoteOptions): Promise<void> {
  const [client, { serveStdio }, { createMcpServer }] = await Promise.all([
    connect(options),
    import('@modelcontextprotocol/server/stdio'),
    import('../../functions/mcp/create-mcp-server.js'),
  ])
  const caller = await client.getCaller()
  serveStdio(() => createMcpServer(client, caller, packageVersion()))
}

export function registerMcp(program: Command): void {
  remoteCommand(program, 'mcp', 'serve MCP on standard input and output, for a coding agent').action(serveMcp)
}
