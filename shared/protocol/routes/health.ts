import { z } from 'zod'
import { defineRoute } from './route.js'

const statusSchema = z.object({ status: z.literal('ok') })

/** How far Postgres is behind the stream. */
export const storingSchema = z.object({
  stuck: z.boolean().describe('Whether the oldest has waited over three times TRACEWIRE_REDELIVER_AFTER_MS.'),
  unstoredMessages: z.int().describe('Stream messages that are not in Postgres yet.'),
  oldestUnstoredSeconds: z.number().describe('How long the oldest has waited. 0 if there is none.'),
})
export type Storing = z.infer<typeof storingSchema>

export const getHealth = defineRoute({
  method: 'get',
  path: '/healthz',
  summary: 'Whether the process is alive.',
  access: 'public',
  response: statusSchema,
})

export const getReadiness = defineRoute({
  method: 'get',
  path: '/readyz',
  summary:
    '200 while NATS and Postgres answer and the instance is not shutting down; else 503. `storing` says whether events reach Postgres.',
  access: 'public',
  response: statusSchema.extend({ storing: storingSchema.optional() }),
})

export const getMetrics = defineRoute({
  method: 'get',
  path: '/metrics',
  summary: "This instance's figures, for Prometheus. They name no project, session or user.",
  access: 'public',
  produces: ['text/plain'],
})

export const getOpenApi = defineRoute({
  method: 'get',
  path: '/openapi.json',
  summary: 'This document.',
  access: 'public',
  response: z.looseObject({ openapi: z.string() }),
})

export const healthRoutes = [getHealth, getReadiness, getMetrics, getOpenApi]
