import { z } from 'zod'
import { levelSchema } from './event.js'
import { longerThan, storableText } from './storable.js'

const MAX_NAME_BYTES = 256
const MAX_ID_BYTES = 1024

function name(maxBytes: number): z.ZodString {
  return z
    .string({ error: (issue) => (issue.input === undefined ? 'is required' : 'must be text') })
    .min(1, 'must not be empty')
    .refine((text) => !longerThan(text, maxBytes), `must be at most ${maxBytes} bytes`)
}

/** A session's id in a route or a frame, spelt as it is stored. */
export const sessionIdSchema = name(MAX_NAME_BYTES).overwrite(storableText)

/** A JSON object, passed through untouched: a record schema would copy it and drop a key named `__proto__`. */
export const jsonObjectSchema = z
  .custom<Record<string, unknown>>(
    (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
    'must be a JSON object',
  )
  .meta({ type: 'object' })

export const messageSchema = z.object({
  taskId: name(MAX_NAME_BYTES).describe('The session. Also read from `sessionId` or `job_id`.'),
  type: name(MAX_NAME_BYTES),
  ts: z
    .union([z.number(), z.string()], 'must be epoch milliseconds or an RFC 3339 time')
    .optional()
    .describe('Epoch time or RFC 3339. Also read from `timestamp` or `created_at`.'),
  payload: jsonObjectSchema.optional().describe('Also read from `data`.'),
  id: name(MAX_ID_BYTES).optional().describe("The producer's key: the same id again in a session changes nothing."),
  level: z.enum(levelSchema.options, `must be one of ${levelSchema.options.join(', ')}`).optional(),
})

/** What a producer sends. */
export type Message = z.infer<typeof messageSchema>
