import { type CallToolResult, McpServer } from '@modelcontextprotocol/server'
import { ApiError, type Client } from '../../shared/client/index.js'
import { clip } from '../../shared/model/trace/fields.js'
import { reasonOf } from '../../shared/runtime/errors.js'
import { hasScopes } from '../../shared/server/http/authorize.js'
import type { Principal } from '../../shared/server/http/env.js'
import { scoreRun, stopRun } from './tools/control.js'
import { findRuns, getStats } from './tools/find.js'
import { getRun, getStep } from './tools/read.js'
import { diffRuns, replayRun } from './tools/replay.js'

const TOOLS = [findRuns, getRun, getStep, getStats, diffRuns, replayRun, stopRun, scoreRun]

const INSTRUCTIONS = `Tracewire records runs of AI agents. To fix a failure: find_runs, get_run, then get_step on the \
failing step. Change the code and restart the agent's worker. Then replay_run, and diff_runs to compare. A replay \
repeats no side effect. Only a person can approve a risky tool or allow a new side effect.`

const MAX_ERROR_LENGTH = 2000

const ADVICE = new Map([
  ['session_not_found', 'find_runs lists the runs.'],
  ['step_not_found', 'get_run shows them.'],
])

function toFailure(error: unknown): CallToolResult {
  const advice = error instanceof ApiError ? ADVICE.get(error.code) : undefined
  const text = [clip(reasonOf(error), MAX_ERROR_LENGTH), advice].filter(Boolean).join(' ')
  return { isError: true, content: [{ type: 'text', text }] }
}

/** An MCP server with the tools that the caller may use. They reach Tracewire only through `client`. */
export function createMcpServer(client: Client, caller: Pick<Principal, 'scopes'>, version: string): McpServer {
  const server = new McpServer(
    { name: 'tracewire', version },
    { instructions: INSTRUCTIONS, capabilities: { tools: { listChanged: false } } },
  )
  for (const { name, description, route, input, run } of TOOLS) {
    if (!hasScopes(caller, route.access)) continue
    const annotations = { readOnlyHint: route.method === 'get', destructiveHint: name === stopRun.name }
    server.registerTool(name, { description, inputSchema: input, annotations }, (args) =>
      run(client, args as never).then((text): CallToolResult => ({ content: [{ type: 'text', text }] }), toFailure),
    )
  }
  return server
}
