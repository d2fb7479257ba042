import { createRequire } from 'node:module'
import { pathToFileURL } from 'node:url'
import { SdkError } from '../../integration.js'
import type { Library, Pregel } from './types.js'

type Loader = () => Promise<unknown[]>

const MODULES = [
  '@langchain/langgraph',
  '@langchain/core/language_models/chat_models',
  '@langchain/core/tools',
  '@langchain/core/runnables',
  '@langchain/core/messages',
]

/** The names are written out for bundlers. */
const imported: Loader = () =>
  Promise.all([
    import('@langchain/langgraph'),
    import('@langchain/core/language_models/chat_models'),
    import('@langchain/core/tools'),
    import('@langchain/core/runnables'),
    import('@langchain/core/messages'),
  ])

/** The ES build and the CommonJS build, as a file finds them. Each has classes of its own. */
function seenFrom(file: string): Loader[] {
  const esBuild = (id: string): string => pathToFileURL(createRequire(file).resolve(id).replace(/cjs$/, 'js')).href
  return [
    async () => Promise.all(MODULES.map((id) => import(/* @vite-ignore */ /* webpackIgnore: true */ esBuild(id)))),
    async () => MODULES.map((id) => createRequire(file)(id)),
  ]
}

/** Finds the copy of LangGraph and LangChain that `graph` was built with: beside Tracewire, or else the program's. */
export async function loadLibrary(graph: Pregel): Promise<Library> {
  const places = [import.meta.url, process.argv[1] ?? [], `${process.cwd()}/`].flat()
  for (const load of [imported, ...places.flatMap(seenFrom)]) {
    const [langgraph, models, tools, runnables, messages] = await load().catch(() => [])
    const library = { graph: langgraph, models, tools, runnables, messages } as Library
    if (runnables && graph instanceof library.runnables.Runnable) return library
  }
  throw new SdkError(
    'unsupported_version',
    'traceGraph cannot find the copy of @langchain/core that this graph was built with. Install one copy of it ' +
      'and of @langchain/langgraph, beside Tracewire.',
  )
}
