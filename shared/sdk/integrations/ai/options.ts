import type { TaskOptions, ToolOptions } from '../../integration.js'

/** The second argument of `traceAi`. All but `tools` describes the session of a call made outside any task. */
export interface AiOptions extends TaskOptions {
  /** Options by tool name, over those that a tool carries. */
  tools?: Record<string, ToolOptions>
}
