import type { Stamp } from './frame.js'
import { isPlain, pack } from './pack.js'
import { MAIN } from './trace-node.js'
import type { Config, Configurable, Fields, Library, Pregel } from './types.js'

/** A session has one part for its first invocation, and one for each that goes on after a pause or a failure. */
export const nodeOfPart = (part: number): string => (part === 0 ? MAIN : `resume:${part}`)

export function partOfNode(nodeId: string): number | undefined {
  const [, part] = /^resume:(\d+)$/.exec(nodeId) ?? []
  return nodeId === MAIN ? 0 : part === undefined ? undefined : Number(part)
}

/**
 * The part that an invocation is, if it goes on with a thread where a session left it. A node that pauses again
 * writes no checkpoint, so the invocation after that is another attempt at the same part.
 */
export async function nextPart(
  library: Library,
  graph: Pregel,
  input: unknown,
  config: Configurable,
): Promise<Stamp | undefined> {
  const { checkpointer: saver } = graph
  const { thread_id, checkpoint_id, taskId } = config
  const goesOn = input === null || input instanceof library.graph.Command
  if (!goesOn || typeof saver !== 'object' || thread_id === undefined) return undefined
  let saved = await saver.getTuple({ configurable: { thread_id } })
  if (checkpoint_id !== undefined && checkpoint_id !== saved?.checkpoint.id) return undefined
  while (saved?.metadata?.source === 'update' && saved.parentConfig) saved = await saver.getTuple(saved.parentConfig)
  const stamp = saved?.metadata?.tracewire as Stamp | undefined
  if (!stamp || (taskId !== undefined && taskId !== stamp.taskId)) return undefined
  return { taskId: stamp.taskId, part: stamp.part + 1 }
}

/** What a part starts from, beside its thread. These are a session's variables. */
export interface Start {
  input: unknown
  configurable: Fields
  context?: unknown
  options: Fields
}

const OPTIONS = ['recursionLimit', 'maxConcurrency', 'interruptBefore', 'interruptAfter', 'streamMode', 'durability']

/** Leaves out LangGraph's own keys, and live objects such as a database client, which no record can bring back. */
function dataIn(fields: unknown): unknown {
  const isLive = (value: unknown): boolean =>
    Object(value) === value && !isPlain(value) && ![Array, Date, Map, Set].some((kind) => value instanceof kind)
  if (!isPlain(fields)) return isLive(fields) ? undefined : fields
  return Object.fromEntries(Object.entries(fields).filter(([key, value]) => !key.startsWith('__') && !isLive(value)))
}

export function startOf(library: Library, input: unknown, config: Config): Start {
  const options = [...OPTIONS, 'metadata'].flatMap((key) =>
    config[key] === undefined ? [] : [[key, dataIn(config[key])]],
  )
  return {
    input: pack(library, input),
    configurable: dataIn(config.configurable ?? {}) as Fields,
    ...(config.context !== undefined && { context: dataIn(config.context) }),
    options: Object.fromEntries(options),
  }
}
