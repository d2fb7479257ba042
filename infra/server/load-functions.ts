import { FUNCTION_NAMES, type FunctionName } from '../../shared/runtime/settings.js'
import type { Dependencies, TracewireFunction } from '../../shared/server/function.js'
import { packageVersion } from '../cli/version.js'

type Create = (deps: Dependencies) => TracewireFunction

/** Imported when asked for, so that an instance loads only the code that it runs. */
const LOADERS: Record<FunctionName, () => Promise<Create>> = {
  ingest: async () => (await import('../../functions/ingest/index.js')).createIngest,
  persist: async () => (await import('../../functions/persist/index.js')).createPersist,
  gateway: async () => (await import('../../functions/gateway/index.js')).createGateway,
  query: async () => (await import('../../functions/query/index.js')).createQuery,
  replay: async () => (await import('../../functions/replay/index.js')).createReplay,
  confirm: async () => (await import('../../functions/confirm/index.js')).createConfirm,
  chat: async () => (await import('../../functions/chat/index.js')).createChat,
  console: async () => (await import('../../functions/console/index.js')).createConsole,
  retention: async () => (await import('../../functions/retention/index.js')).createRetention,
  rules: async () => (await import('../../functions/rules/index.js')).createRules,
  evaluate: async () => (await import('../../functions/evaluate/index.js')).createEvaluate,
  async mcp() {
    const { createMcp } = await import('../../functions/mcp/index.js')
    return () => createMcp(packageVersion())
  },
}

/** The MCP tools call these functions' routes within the instance. */
const NEEDED_BY_MCP: readonly FunctionName[] = ['query', 'replay', 'confirm', 'evaluate']

/** Makes the functions that the settings name, in a fixed order: the gateway sees `/` before the console does. */
export async function loadFunctions(deps: Dependencies): Promise<TracewireFunction[]> {
  const { only } = deps.settings
  const wanted = only.includes('mcp') ? [...only, ...NEEDED_BY_MCP] : only
  const names = FUNCTION_NAMES.filter((name) => wanted.includes(name))
  return (await Promise.all(names.map((name) => LOADERS[name]()))).map((create) => create(deps))
}
