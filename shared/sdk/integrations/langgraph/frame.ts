import { AsyncLocalStorage } from 'node:async_hooks'
import type { CoreScope, Integration, ToolOptions } from '../../integration.js'
import type { Library } from './types.js'

/** Where code runs within a traced graph. The hooks do nothing outside a frame. */
export interface Frame {
  integration: Integration
  library: Library
  tools: Record<string, ToolOptions>
  /** Used where the tracer's own context is lost. */
  scope: CoreScope
  /** The callback handler of this run. */
  watcher?: object
  /** Leads the ids of the nodes of a resumed part, to keep its calls apart from those of any other attempt. */
  path?: { of: CoreScope; prefix: string }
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

export const scopeOf = (frame: Frame): CoreScope => frame.integration.current() ?? frame.scope

/** An object with some members replaced. Its other methods keep their `this`, and so their private fields. */
export function overlay<Target extends object>(target: Target, members: object): Target {
  return new Proxy(target, {
    get(_, key): unknown {
      if (Object.hasOwn(members, key)) return Reflect.get(members, key)
      const value: unknown = Reflect.get(target, key)
      return typeof value === 'function' && key !== 'constructor' ? value.bind(target) : value
    },
  })
}
