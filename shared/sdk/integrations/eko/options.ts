import type { ToolOptions } from '../../api/calls.js'

/** The second argument of `enable(eko)`. */
export interface EkoOptions {
  /** Options by tool name, for tools that cannot carry their own, such as those of an MCP server. */
  tools?: Record<string, ToolOptions>
}
