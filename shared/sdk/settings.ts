import { z } from 'zod'
import { DEFAULT_PROJECT, projectSchema } from '../model/events/session-key.js'
import type { RedactRule, TracerOptions } from './api/options.js'
import { parseOptions } from './parse-options.js'
import { budgetSchema } from './stop/allowance.js'

const MIB = 1024 * 1024
const DEFAULT_URL = 'http://127.0.0.1:8080'

const size = z.number().min(1024)
const isFunction = (value: unknown): boolean => typeof value === 'function'
const rule = z.custom<RedactRule>(
  (value) => typeof value === 'string' || value instanceof RegExp || isFunction(value),
  'must be a key name, a RegExp or a function',
)
const isNatsAddress = (list: string): boolean =>
  list.split(',').every((url) => URL.canParse(url.includes('://') ? url.trim() : `nats://${url.trim()}`))

const settingsSchema = z.strictObject({
  url: z.url({ protocol: /^https?$/, error: `must be an address such as ${DEFAULT_URL}` }).optional(),
  natsUrl: z.string().refine(isNatsAddress, 'must be an address such as nats://127.0.0.1:4222').optional(),
  natsCreds: z.string().optional(),
  natsCa: z.string().optional(),
  apiKey: z
    .string()
    .trim()
    .regex(/^[!-~]*$/, 'must be one word of ASCII')
    .optional(),
  project: projectSchema.default(DEFAULT_PROJECT),
  app: z.string().min(1).default('default'),
  environment: z.string().optional(),
  release: z.string().optional(),
  tags: z.array(z.string()).optional(),
  metadata: z.record(z.string(), z.unknown()).optional(),
  budget: budgetSchema.optional(),
  sampleRate: z.number().min(0).max(1).default(1),
  redact: z.preprocess((rules) => [rules ?? []].flat(), z.array(rule)),
  redactShapes: z.boolean().default(true),
  durable: z.boolean().default(false),
  snapshots: z.preprocess(
    (value) => (value === false ? { every: 0 } : value === true || value === undefined ? {} : value),
    z.strictObject({ every: z.int().min(0).default(1), maxBytes: size.default(48 * MIB) }),
  ),
  worker: z.boolean().default(true),
  maxBufferBytes: size.default(64 * MIB),
  maxMessageBytes: size.default(16_000_000),
  timeoutMs: z.number().min(0).default(10_000),
  development: z.boolean().default(() => process.env.NODE_ENV === 'development'),
  onError: z.custom<(error: Error) => void>(isFunction, 'must be a function').optional(),
  callback: z.custom<TracerOptions['callback']>(isFunction, 'must be a function').optional(),
})

/** A tracer's options, checked and with every default filled in. */
export type TracerSettings = z.infer<typeof settingsSchema>

/** Where Tracewire is. `url` is set unless only `natsUrl` was given. */
export type Address = Pick<TracerSettings, 'url' | 'apiKey' | 'natsUrl' | 'natsCreds' | 'natsCa' | 'project'>

/** @throws SdkError that names the option which is wrong. */
export function readSettings(options: TracerOptions): TracerSettings {
  const natsUrl = options.natsUrl || undefined
  const url = options.url || (natsUrl ? undefined : process.env.TRACEWIRE_URL || DEFAULT_URL)
  const apiKey = options.apiKey || process.env.TRACEWIRE_API_KEY || undefined
  const environment = options.environment || process.env.TRACEWIRE_ENVIRONMENT || undefined
  const release = options.release || process.env.TRACEWIRE_RELEASE || undefined
  return parseOptions('createTracer', settingsSchema, { ...options, environment, release, natsUrl, url, apiKey })
}
