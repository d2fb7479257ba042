import { isPlain, pack, unpack } from './pack.js'
import type { Fields, Library } from './types.js'

/** What LangGraph throws to steer a run, as a result: an `interrupt()`, or a `Command` for a parent graph. */
export function packSignal(library: Library, error: unknown): Fields | undefined {
  const { name, interrupts, command } = (error ?? {}) as Fields
  if (name === 'GraphInterrupt' || name === 'NodeInterrupt') return { __interrupt__: pack(library, interrupts) }
  return name === 'ParentCommand' ? { __parent__: pack(library, command) } : undefined
}

/** The error that a recorded result stands for, if any. */
export function unpackSignal(library: Library, result: unknown): Error | undefined {
  if (!isPlain(result) || Object.keys(result).length !== 1) return undefined
  const { GraphInterrupt, ParentCommand } = library.graph
  if (result.__interrupt__) return new GraphInterrupt(unpack(library, result.__interrupt__))
  return result.__parent__ ? new ParentCommand(unpack(library, result.__parent__)) : undefined
}
