import { z } from 'zod'
import type { Settings } from '../../shared/runtime/settings.js'
import type { TracerOptions } from '../../shared/sdk/index.js'
import type { SettingOptions } from '../settings/options.js'
import { readSettings } from '../settings/read-settings.js'

/** Where a `TraceSystem` keeps sessions. */
export type StorageOptions =
  /** Embedded Postgres in `dataDir`. Default `.tracewire`. */
  | { type: 'embedded'; dataDir?: string }
  /** The same in a temporary folder, which `stop` removes. */
  | { type: 'memory' }
  /** An outside Postgres. `dataDir` is for the embedded NATS. */
  | { type: 'postgres'; connectionString: string; dataDir?: string }

/** Beside these, it takes the options of `createTracer`, such as `app`, `apiKey` and `redact`. */
export interface TraceSystemOptions extends Omit<TracerOptions, 'natsUrl' | 'natsCreds' | 'natsCa'> {
  /** `false` starts nothing and wraps nothing. Default `true`. */
  enabled?: boolean
  /** Where the console, the API and the live streams are served. Default port 8080 of 127.0.0.1; 0 takes a free one. */
  realtime?: { port?: number; host?: string }
  storage?: StorageOptions
  /**
   * Joins a deployment. With its Postgres as `storage`, this process becomes one more instance.
   * With no `storage` it only reports there, and the time machine uses `url`.
   */
  nats?: { url: string; credsFile?: string; caFile?: string }
  /** Any other setting of the server. */
  settings?: SettingOptions
}

const text = z.string().min(1)
const optionsSchema = z
  .object({
    enabled: z.boolean().optional(),
    realtime: z.strictObject({ port: z.number().optional(), host: text.optional() }).optional(),
    storage: z
      .discriminatedUnion(
        'type',
        [
          z.strictObject({ type: z.literal('embedded'), dataDir: text.optional() }),
          z.strictObject({ type: z.literal('memory') }),
          z.strictObject({ type: z.literal('postgres'), connectionString: text, dataDir: text.optional() }),
        ],
        'must be "embedded", "memory" or "postgres"',
      )
      .optional(),
    nats: z.strictObject({ url: text, credsFile: text.optional(), caFile: text.optional() }).optional(),
  })
  // Instances share one consumer, so a database of its own would take a part of the deployment's events.
  .refine(({ nats, storage, realtime }) => !nats || storage || !realtime, {
    path: ['storage'],
    message: "must name the deployment's Postgres to serve `realtime` on its NATS",
  })

/**
 * The server's settings, or undefined if no server is to run here.
 * `PORT`, `HOST`, `NATS_URL` and `DATABASE_URL` are not read: in an agent's process they are the agent's own.
 */
export function serverSettingsOf(options: TraceSystemOptions): Settings | undefined {
  const parsed = optionsSchema.safeParse(options)
  if (!parsed.success) {
    const problems = parsed.error.issues.map(({ path, message }) => `${path.join('.')}: ${message}`)
    throw new TypeError(`TraceSystem: ${problems.join('; ')}`)
  }
  const { realtime, storage, nats } = parsed.data
  if (nats && !storage) return undefined
  const env = Object.entries(process.env).filter(([name]) => name.startsWith('TRACEWIRE_'))
  const given = {
    ...options.settings,
    ...realtime,
    ...(storage && 'dataDir' in storage && { dataDir: storage.dataDir }),
    ...(storage?.type === 'postgres' && { databaseUrl: storage.connectionString }),
    ...(nats && { natsUrl: nats.url, natsCreds: nats.credsFile, natsCa: nats.caFile }),
  }
  return readSettings(given, { TRACEWIRE_LOG_LEVEL: 'warn', ...Object.fromEntries(env) })
}

/** The options that are the tracer's. */
export function tracerOptionsOf(options: TraceSystemOptions): TracerOptions {
  const { enabled, realtime, storage, settings, nats, ...tracer } = options
  return { ...tracer, natsUrl: nats?.url, natsCreds: nats?.credsFile, natsCa: nats?.caFile }
}
