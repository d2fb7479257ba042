import { z } from 'zod'

/** Severities, lowest first. */
export const LEVELS = ['trace', 'debug', 'info', 'warn', 'error'] as const
export const levelSchema = z.enum(LEVELS)
export type Level = z.infer<typeof levelSchema>

const categorySchema = z.enum(['execution', 'prompt', 'tool', 'performance', 'system'])
export type Category = z.infer<typeof categorySchema>

export const SESSION_STATUSES = ['planning', 'running', 'paused', 'completed', 'error', 'aborted'] as const
export const sessionStatusSchema = z.enum(SESSION_STATUSES)
export type SessionStatus = z.infer<typeof sessionStatusSchema>

export const monitorEventSchema = z.object({
  id: z.string().describe('Given by the pipeline. Rises within a session when compared as a string.'),
  sourceId: z.string().describe("The producer's id, or the event's own id if the producer gave none."),
  sessionId: z.string(),
  timestamp: z.string().describe('RFC 3339, UTC.'),
  type: z.string(),
  level: levelSchema,
  category: categorySchema,
  data: z.record(z.string(), z.unknown()).describe('The payload as it was sent.'),
})

/** A message as accepted. */
export type MonitorEvent = z.infer<typeof monitorEventSchema>
