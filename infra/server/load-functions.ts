import { FUNCTION_NAMES, type FunctionName, type Settings } from '../../shared/runtime/settings.js'
import type { Dependencies, TracewireFunction } from '../../shared/server/function.js'
import { packageVersion } from '../package-version.js'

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

/** The functions that an instance runs, in a fixed order: the gateway sees `/` before the console does. */
export function functionsToRun({ only }: Pick<Settings, 'only'>): FunctionName[] {
  const wanted = only.includes('mcp') ? [...only, ...NEEDED_BY_MCP] : only
  return FUNCTION_NAMES.filter((name) => wanted.includes(name))
}

export async function loadFunctions(deps: Dependencies): Promise<TracewireFunction[]> {
  const creators = await Promise.all(functionsToRun(deps.settings).map((name) => LOADERS[name]()))
  return creators.map((create) => create(deps))
}
