import { AsyncLocalStorage } from 'node:async_hooks'
import type { Integration, IntegrationScope, ToolOptions } from '../../integration.js'
import type { Library } from './types.js'

/** Where code runs within a traced graph. The hooks do nothing outside a frame. */
export interface Frame {
  integration: Integration
  library: Library
  tools: Record<string, ToolOptions>
  /** Used where the tracer's own context is lost. */
  scope: IntegrationScope
  /** The callback handler of this run. */
  watcher?: object
  /** Leads the ids of the nodes of a resumed part, to keep its calls apart from those of any other attempt. */
  path?: { of: IntegrationScope; prefix: string }
  /** Goes into the metadata of the run's checkpoints. */
  stamp?: Stamp
  /** `starting` while LangChain checks a tool's arguments, and `running` in the tool's own code. */
  tool?: 'starting' | 'running'
  /** Set within a model call. */
  delta?(text: string, kind?: 'text' | 'thinking'): void
}

/** The session that wrote a checkpoint, and how often it had been resumed by then. */
export interface Stamp {
  taskId: string
  part: number
}

export const frames = new AsyncLocalStorage<Frame>()

export const scopeOf = (frame: Frame): IntegrationScope => frame.integration.current() ?? frame.scope
