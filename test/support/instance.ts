import type { z } from 'zod'
import { flagName } from '../../infra/settings/names.js'
import { settingsSchema } from '../../shared/runtime/settings.js'
import { type Backends, startBackends } from './backends.js'
import { type ScriptOptions, spawnCli } from './spawn-script.js'

export type TestSettings = z.input<typeof settingsSchema>
type Addresses = Pick<Backends, 'natsUrl' | 'databaseUrl'>

/** The functions in this process, on a free port. `TEST_LOG=debug` shows their log. */
export async function startInstance({ natsUrl, databaseUrl }: Addresses, settings: TestSettings = {}) {
  const { startServer } = await import('../../infra/server/start-server.js')
  const parsed = settingsSchema.parse({ port: 0, logLevel: process.env.TEST_LOG ?? 'silent', ...settings })
  return startServer({ natsUrl, databaseUrl, ...parsed })
}

/** Settings as the flags of a command. */
export function toFlags(settings: TestSettings) {
  return Object.entries(settings).flatMap(([key, value]) => (value === undefined ? [] : `${flagName(key)}=${value}`))
}

/** `tracewire serve` as a process, on a free port. Without `backends` it embeds its own: give it a `dataDir`. */
export async function spawnInstance(
  backends: Partial<Addresses>,
  settings: TestSettings = {},
  options?: ScriptOptions,
) {
  const flags = toFlags({ port: 0, natsUrl: backends.natsUrl, databaseUrl: backends.databaseUrl, ...settings })
  const script = spawnCli(['serve', ...flags], options)
  const [, url = ''] = await script.waitFor(/Tracewire is listening on (http\S+)\s/)
  return { ...script, url, port: Number(new URL(url).port) }
}

/** Backends and one in-process instance. */
export async function startStack(settings: TestSettings = {}) {
  const backends = await startBackends()
  const instance = await startInstance(backends, settings).catch(async (error) => {
    await backends.stop()
    throw error
  })
  return {
    url: instance.url,
    deps: instance.deps,
    natsUrl: backends.natsUrl,
    databaseUrl: backends.databaseUrl,
    backends,
    instance,
    async stop() {
      await instance.stop()
      await backends.stop()
    },
  }
}

export type Instance = Awaited<ReturnType<typeof startInstance>>
export type SpawnedInstance = Awaited<ReturnType<typeof spawnInstance>>
export type Stack = Awaited<ReturnType<typeof startStack>>
