import { z } from 'zod'

export const FUNCTION_NAMES = [
  'ingest',
  'persist',
  'gateway',
  'query',
  'replay',
  'confirm',
  'chat',
  'console',
  'retention',
  'rules',
  'evaluate',
  'mcp',
] as const
export type FunctionName = (typeof FUNCTION_NAMES)[number]

/** A sub-path without a closing slash, or none. It is safe as it is in a page, a cookie and an address. */
export const BASE_PATH = /^(\/[\w~-][\w.~-]*)*$/

const MB = 1024 * 1024
const MINUTE = 60_000

const whole = (min: number, max = Number.MAX_SAFE_INTEGER): z.ZodCoercedNumber =>
  z.coerce.number('must be a whole number').int('must be a whole number').min(min).max(max)

const list = <Item extends z.ZodType<string, string>>(item: Item): z.ZodType<z.output<Item>[]> =>
  z.preprocess(
    (value) => (typeof value === 'string' ? value.split(',').flatMap((part) => part.trim() || []) : value),
    z.array(item),
  )

const HOST_FORMS = 'must be a host, a host:port, or a range such as 10.0.0.0/8'
const allowedHost = z.union(
  [z.ipv6(), z.cidrv4(), z.cidrv6(), z.string().regex(/^([\w.-]+|\[[\da-f:.]+\])(:\d{1,5})?$/i, HOST_FORMS)],
  HOST_FORMS,
)

const pattern = z.string().superRefine((source, context) => {
  try {
    new RegExp(source)
  } catch (error) {
    context.addIssue((error as Error).message)
  }
})

/**
 * Every setting, with its default. Each takes a typed value or the text of a flag or an environment variable.
 * `maxDepth` is `--max-depth` and `TRACEWIRE_MAX_DEPTH`; `PORT`, `HOST`, `NATS_URL` and `DATABASE_URL` have no prefix.
 */
export const settingsSchema = z.object({
  port: whole(0, 65_535).default(8080).describe('port to listen on; 0 takes a free one'),
  host: z.string().min(1).default('127.0.0.1').describe('address to listen on; beyond loopback a key must exist'),
  basePath: z
    .string()
    .transform((path) => path.replace(/^\/?/, '/').replace(/\/$/, ''))
    .refine((path) => BASE_PATH.test(path), 'must be a path such as /tracewire')
    .default('')
    .describe('sub-path under which everything is served'),
  publicUrl: z
    .url({ protocol: /^https?$/, error: 'must be an address such as https://example.com/tracewire' })
    .refine((url) => !/[?#@]/.test(url), 'must have no query, fragment or password')
    .transform((url) => url.replace(/\/+$/, ''))
    .optional()
    .describe('address at which people open the console, for links that leave the server'),
  natsUrl: z.string().min(1).optional().describe('outside NATS servers, comma-separated (default: embedded)'),
  natsCreds: z.string().min(1).optional().describe('NATS credentials file'),
  natsCa: z.string().min(1).optional().describe('PEM file of the authority that signed the NATS certificate'),
  databaseUrl: z.string().min(1).optional().describe('outside Postgres (default: embedded)'),
  databasePoolSize: whole(2, 1000).default(8).describe('Postgres connections of one instance'),
  dataDir: z.string().min(1).default('.tracewire').describe('folder for the embedded servers'),
  natsServerBin: z.string().min(1).optional().describe('nats-server binary to embed, in place of the bundled one'),
  only: list(z.enum(FUNCTION_NAMES))
    .default([...FUNCTION_NAMES])
    .describe('functions to run, comma-separated'),
  logLevel: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info').describe('lowest level logged'),
  mode: z.enum(['production', 'development']).default('production').describe('development shows stack traces'),
  priceFile: z.string().min(1).optional().describe('file of your own model prices'),
  otlpRedactKeys: list(z.string())
    .default([])
    .describe('further OTLP attributes and JSON keys to hide, comma-separated'),
  otlpRedactPattern: pattern.optional().describe('regular expression for further text to hide in OTLP data'),
  otlpRedactShapes: z
    .enum(['on', 'off'])
    .default('on')
    .describe('off keeps OTLP text that has the shape of a credential'),
  allowedOrigins: list(z.string()).default([]).describe('other sites whose pages may call the API'),
  scorerQuietMs: whole(1)
    .default(30_000)
    .describe('how long an OpenTelemetry run must be silent before scorers take it as finished'),
  staleAfterMs: whole(1)
    .default(10 * MINUTE)
    .describe('silence after which an unfinished session is stale'),
  heartbeatMs: whole(10).default(15_000).describe('time between heartbeats on SSE and WebSocket'),
  recheckMs: whole(10).default(2000).describe('time between checks for live events that were missed'),
  drainTimeoutMs: whole(0).default(10_000).describe('time that open work gets to finish at shutdown'),
  redeliverAfterMs: whole(100).default(10_000).describe("time before a dead instance's batch goes to another"),

  streamMaxBytes: whole(MB)
    .default(2048 * MB)
    .describe('size at which the stream refuses new events'),
  streamReplicas: whole(1, 5).default(1).describe('copies of each stream in a NATS cluster'),
  hotWindowMs: whole(0)
    .default(60 * MINUTE)
    .describe('time that stored events also stay in the stream'),
  retentionIntervalMs: whole(10).default(MINUTE).describe('time between retention passes'),
  retentionDays: z.coerce
    .string()
    .optional()
    .describe('days to keep sessions, for all projects or for each: "30,audit=365" (default: for ever)'),

  maxMessageBytes: whole(1024)
    .default(16 * MB)
    .describe('size of one message'),
  maxSnapshotBytes: whole(1024)
    .default(64 * MB)
    .describe('size of one snapshot message'),
  maxRequestBytes: whole(1024)
    .default(64 * MB)
    .describe('size of one request, after decompression'),
  maxBufferedBytes: whole(1024)
    .default(128 * MB)
    .describe('size of all request bodies that one instance holds at once'),
  uploadTimeoutMs: whole(10).default(15_000).describe('time in which an upload must end or send another 16 KiB'),
  maxDepth: whole(4, 1000).default(128).describe('levels of nesting in a payload'),
  rateLimit: whole(0).default(0).describe('requests a second for each key on each instance; 0 is no limit'),
  maxConnections: whole(1).default(10_000).describe('open SSE streams, WebSockets and long polls on one instance'),
  maxSubscriptions: whole(1).default(1000).describe('sessions followed on one WebSocket'),
  slowViewerMs: whole(10).default(MINUTE).describe('time after which a viewer that does not read is dropped'),

  workerTimeoutMs: whole(100).default(15_000).describe('silence after which a worker counts as dead'),
  confirmationTtlMs: whole(1)
    .default(24 * 60 * MINUTE)
    .describe('time to decide a confirmation that names none'),
  chatTurnTimeoutMs: whole(1)
    .default(5 * MINUTE)
    .describe('time limit of one chat turn'),

  webhookAllow: list(allowedHost)
    .default([])
    .describe('loopback or private hosts and ranges that a webhook may name, comma-separated'),
  webhookTimeoutMs: whole(10, 5 * MINUTE)
    .default(15_000)
    .describe("time for a webhook's receiver to answer"),
  webhookRetryMs: whole(1).default(5000).describe("longest wait before a webhook's first retry; it then doubles"),
})

export type Settings = z.output<typeof settingsSchema>

/** Settings once the embedded servers, if any, are up. */
export type ServerSettings = Settings & { natsUrl: string; databaseUrl: string }
