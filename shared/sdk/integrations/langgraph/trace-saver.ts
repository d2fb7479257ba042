import type { IntegrationTask } from '../../integration.js'
import { overlay } from '../overlay.js'
import { type Frame, frames, scopeOf } from './frame.js'
import type { Config, Pregel, SavedCheckpoint, Saver } from './types.js'

const byTask = new WeakMap<IntegrationTask, Map<Saver, Saver>>()

const placeOf = ({ configurable }: Config): string =>
  JSON.stringify([configurable?.thread_id, configurable?.checkpoint_ns ?? ''])

/** A saver may hand back the whole config that it was asked with, callbacks and all. */
function address({ configurable = {} }: Config, thread_id: string | undefined): Config {
  const { checkpoint_ns, checkpoint_id } = configurable
  return { configurable: { thread_id, checkpoint_ns, checkpoint_id } }
}

function inThread(saved: SavedCheckpoint | undefined, { configurable }: Config): SavedCheckpoint | undefined {
  if (!saved) return undefined
  const { config, parentConfig } = saved
  const thread = configurable?.thread_id
  return { ...saved, config: address(config, thread), parentConfig: parentConfig && address(parentConfig, thread) }
}

/**
 * The user's checkpointer as one task sees it. What the task reads of earlier runs is a command, so that a replay
 * starts from the same state wherever the thread is by then. A replay writes to a saver of its own.
 */
function traceSaver(frame: Frame, task: IntegrationTask, own: Saver): Saver {
  const memory = new frame.library.graph.MemorySaver()
  const saver = task.mode === 'replay' ? memory : own
  const written = new Set<string>()
  const earlier = new Set<string | undefined>()

  /** A subgraph's namespace is made from its parent's checkpoint, so it has a past only if that checkpoint has. */
  function hasPast(config: Config): boolean {
    const { checkpoint_ns: namespace = '', checkpoint_map: parents = {} } = config.configurable ?? {}
    if (written.has(placeOf(config))) return false
    const [parent = ''] = Object.keys(parents)
      .filter((other) => other !== namespace)
      .sort((a, b) => b.length - a.length)
    return !namespace.includes(':') || earlier.has(parents[parent])
  }

  async function read<Value>(name: string, config: Config, load: () => Promise<Value>, bare = (value: Value) => value) {
    const { checkpoint_ns: namespace = '', checkpoint_id: id } = config.configurable ?? {}
    let live: { value: Value } | undefined
    const recorded = await scopeOf(frame).command(name, { namespace, id }, async (): Promise<unknown> => {
      live = { value: await load() }
      const [, json] = await memory.serde.dumpsTyped(bare(live.value) ?? null)
      return JSON.parse(new TextDecoder().decode(json))
    })
    return live
      ? live.value
      : bare(((await memory.serde.loadsTyped('json', JSON.stringify(recorded))) ?? undefined) as Value)
  }

  const members: Partial<Saver> = {
    async getTuple(config) {
      if (!hasPast(config)) return saver.getTuple(config)
      const saved = await read(
        'checkpoint.get',
        config,
        () => own.getTuple(config),
        (one) => inThread(one, config),
      )
      if (saved) earlier.add(saved.checkpoint.id)
      return saved
    },
    getDeltaChannelHistory: (options) =>
      hasPast(options.config)
        ? read('checkpoint.history', options.config, () => own.getDeltaChannelHistory(options))
        : saver.getDeltaChannelHistory(options),
    put(config, checkpoint, metadata, versions) {
      written.add(placeOf(config))
      const { stamp } = frames.getStore() ?? frame
      return saver.put(config, checkpoint, stamp ? { ...metadata, tracewire: stamp } : metadata, versions)
    },
  }
  return overlay(saver, members)
}

/** Gives every graph that runs within a traced one, subgraph or not, the traced form of its checkpointer. */
export function traceCheckpointer(resolve: Pregel['_resolveCheckpointer']): Pregel['_resolveCheckpointer'] {
  return function (this: Pregel, config) {
    const own = resolve.call(this, config)
    const frame = frames.getStore()
    if (!frame || typeof own !== 'object' || own === null) return own
    const { task } = scopeOf(frame)
    const savers = byTask.get(task) ?? new Map<Saver, Saver>()
    const traced = savers.get(own) ?? traceSaver(frame, task, own)
    // A subgraph is lent its parent's, which is traced already.
    byTask.set(task, savers.set(own, traced).set(traced, traced))
    return traced
  }
}

const NO_CACHE = { get: async (): Promise<unknown[]> => [], set: async (): Promise<void> => {} }

/** Keeps a replay from the cache of node results, which would hide its edits and keep what they led to. */
export function withoutCache(defaults: Pregel['_defaults']): Pregel['_defaults'] {
  return function (this: Pregel, config) {
    const frame = frames.getStore()
    const cached = frame && scopeOf(frame).task.mode === 'replay' && (config.cache ?? this.cache)
    return defaults.call(this, cached ? { ...config, cache: NO_CACHE } : config)
  }
}
