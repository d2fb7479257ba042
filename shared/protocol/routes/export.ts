import { z } from 'zod'
import { sessionFilterSchema } from './find.js'
import { defineRoute, sessionParams } from './route.js'

export const EXPORT_FORMATS = ['jsonl', 'json', 'csv', 'markdown', 'otlp'] as const
export type ExportFormat = (typeof EXPORT_FORMATS)[number]

const options = z.object({
  format: z.enum(EXPORT_FORMATS, `must be one of ${EXPORT_FORMATS.join(', ')}`).default('jsonl'),
  rows: z
    .enum(['events', 'sessions', 'scores'], 'must be events, sessions or scores')
    .default('events')
    .describe('What a row of CSV stands for.'),
  contexts: z
    .enum(['true', 'false'], 'must be true or false')
    .default('true')
    .describe("Whether JSON and JSON Lines hold each snapshot's content, which a replay after an import needs."),
})
export type ExportOptions = z.infer<typeof options>

const produces = ['application/x-ndjson', 'application/json', 'text/csv', 'text/markdown']

export const exportSession = defineRoute({
  method: 'get',
  path: '/api/sessions/:id/export',
  summary: 'Download one session',
  access: 'read',
  viewers: true,
  params: sessionParams,
  query: options,
  produces,
})

export const exportSessions = defineRoute({
  method: 'get',
  path: '/api/export',
  summary: 'Download every session that matches the list filters, newest first',
  access: 'read',
  viewers: true,
  checksNames: true,
  query: sessionFilterSchema.extend(options.shape),
  produces,
})

export const exportRoutes = [exportSession, exportSessions]
