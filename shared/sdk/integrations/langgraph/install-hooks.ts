import { SdkError } from '../../integration.js'
import { loadLibrary } from './load-library.js'
import { noteStreamEvents, traceGenerate, traceStream } from './trace-model.js'
import { traceNode } from './trace-node.js'
import { traceCheckpointer, withoutCache } from './trace-saver.js'
import { traceCall, traceToolLike } from './trace-tool.js'
import type { Library, Pregel } from './types.js'

const TESTED = 'Tracewire is tested with @langchain/langgraph 1.7 and @langchain/core 1.5.'

/** By the prototype of a graph's nodes, which stands for one copy of LangGraph. */
const installed = new WeakMap<object, Promise<Library>>()
const hooks = new WeakSet<object>()

/** @throws If this version of LangGraph or LangChain does not have the method. */
export function requireMethod(owner: object | undefined, className: string, method: string): void {
  if (owner && typeof Reflect.get(owner, method) === 'function') return
  throw new SdkError('unsupported_version', `traceGraph needs ${className}.${method}, which is missing. ${TESTED}`)
}

function hook<Owner extends object, Method extends keyof Owner & string>(
  owner: Owner,
  className: string,
  method: Method,
  wrap: (original: Owner[Method]) => Owner[Method],
): void {
  requireMethod(owner, className, method)
  if (hooks.has(owner[method] as object)) return
  const value = wrap(owner[method])
  hooks.add(value as object)
  Object.defineProperty(owner, method, { value, writable: true, configurable: true })
}

/** The prototype that defines a method, so that the hook holds for every kind of graph. */
function definerOf(graph: Pregel, method: string): Pregel {
  let owner = graph
  while (owner && !Object.hasOwn(owner, method)) owner = Object.getPrototypeOf(owner)
  return owner
}

async function install(graph: Pregel, node: Pregel['nodes'][string]): Promise<Library> {
  const library = await loadLibrary(graph)
  const model = library.models.BaseChatModel.prototype
  hook(model, 'BaseChatModel', 'generate', traceGenerate)
  hook(model, 'BaseChatModel', '_streamIterator', traceStream)
  hook(model, 'BaseChatModel', 'streamEvents', noteStreamEvents)
  hook(library.tools.StructuredTool.prototype, 'StructuredTool', 'call', traceCall)
  hook(library.runnables.RunnableToolLike?.prototype, 'RunnableToolLike', 'invoke', traceToolLike)
  hook(node, 'PregelNode', 'getNode', traceNode)
  hook(definerOf(graph, '_resolveCheckpointer'), 'Pregel', '_resolveCheckpointer', traceCheckpointer)
  hook(definerOf(graph, '_defaults'), 'Pregel', '_defaults', withoutCache)
  requireMethod(library.models.BaseChatModel, 'BaseChatModel', '_convertInputToPromptValue')
  requireMethod(library.graph, '@langchain/langgraph', 'GraphCallbackHandler')
  return library
}

/** Hooks the classes that a graph is built of, once. A node may reach any model or tool, so instances would not do. */
export function installHooks(graph: Pregel): Promise<Library> {
  const node = Object.getPrototypeOf(Object.values(graph.nodes)[0] ?? {})
  const library = installed.get(node) ?? install(graph, node)
  installed.set(node, library)
  return library
}
